//! Measures how natural a persona is, after Nurse, Erola, Gibson-Robinson, Goldsmith and Creese,
//! "Analytics for characterising and measuring the naturalness of online personae" (2016).
//!
//! [`read`] gives [`Persona`]e, [`Template::learn`] finds what is usual among them, and
//! [`Template::assess`] says where another departs from it.
//!
//! ```
//! use tapestry_persona::{Learning, Level, Mapping, Penalty, Persona, Template};
//!
//! let on = |site: &str| {
//!     let profiles = [(site.to_owned(), Default::default())].into();
//!     Persona { profiles, ..Persona::default() }
//! };
//! let cohort = [on("facebook"), on("facebook"), on("facebook"), on("reddit")];
//! let template = Template::learn(&cohort, Mapping::standard(), Learning::default())?;
//! let assessment = template.assess(&on("reddit"), Penalty::Linear)?;
//! assert_eq!(assessment.cohort.similarity[&Level::Profiles].linear, 0.5);
//! # Ok::<(), tapestry_persona::Error>(())
//! ```

mod assessment;
mod cell;
mod clusters;
mod compare;
mod departure;
mod error;
mod export;
mod findings;
mod group;
mod hours;
mod likeness;
mod mapping;
mod names;
mod overlap;
mod packed;
mod pattern;
mod penalty;
mod persona;
mod presence;
mod read;
mod report;
mod spread;
mod style;
mod survey;
mod template;

pub use crate::{
    assessment::{Assessing, Assessment, Comparison, Nearest, Norm, Standing},
    departure::{Departure, Gap},
    error::Error,
    group::{Group, Member, group},
    mapping::Mapping,
    overlap::{OneSided, Side},
    pattern::Majority,
    penalty::{ByPenalty, Penalty},
    persona::{Fields, Persona},
    presence::Level,
    read::{Personae, Reading, read},
    report::percent,
    survey::Survey,
    template::{ClusterSummary, Learning, Summary, Template},
};
