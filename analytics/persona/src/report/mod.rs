//! One persona's assessment as a page.

mod clusters;
mod hours;
mod tables;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::{Assessment, Level, Standing};

const TITLE: &str = "Report on a persona";
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

impl Assessment<'_> {
    /// One HTML file that loads nothing and runs nothing. `stylesheet` is the CSS that Tapestry's
    /// pages share, `tapestry_web::STYLESHEET`; it is trusted.
    pub fn html(&self, stylesheet: &'static str) -> String {
        let head = html! {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width, initial-scale=1";
            meta http-equiv="Content-Security-Policy" content=(POLICY);
            title { "Tapestry: " (TITLE) }
            style { (PreEscaped(stylesheet)) (PreEscaped(include_str!("../../assets/report.css"))) }
        };
        let body = html! {
            header.masthead { b { "Tapestry" } " " span { (TITLE) } }
            main { (self.opening()) (self.against_cohort()) (hours::section(self)) (clusters::section(self)) }
            footer {
                "Naturalness is likeness to the cohort that the template was learned from. A real
                person of another kind scores low, and a careful fake may score high: this page
                gives reasons to look closer, and proves nothing."
            }
        };
        html! { (DOCTYPE) html lang="en" { head { (head) } body { (body) } } }.into_string()
    }

    fn opening(&self) -> Markup {
        let peers = if self.cluster.is_some() { "its nearest cluster" } else { "the cohort" };
        let threshold =
            self.deciding().norms.get(&Level::Overall).map(|norm| percent(norm.threshold));
        let severe = self.cohort.departures.iter().filter(|own| own.severity >= 0.5).count();
        let figure = |name: &str, value: String, note: String| {
            html! { div { dt { (name) } dd.value { (value) } dd { (note) } } }
        };
        html! {
            div.opening {
                p.subject { (self.id) }
                h1 {
                    @match self.standing {
                        Standing::Natural if self.unsure => { "There is too little to compare to say how natural this persona is." }
                        Standing::Natural => { "This persona is much like " (peers) "." }
                        Standing::Unusual => { "This persona is somewhat unlike " (peers) "." }
                        Standing::Unnatural => { "This persona is far from " (peers) "." }
                    }
                }
                @if !self.one_sided.is_empty() {
                    p.aside {
                        "Only one side has these, so they do not count against its standing: "
                        @for (at, own) in self.one_sided.iter().enumerate() { @if at > 0 { "; " } bdi { (own) } } "."
                    }
                }
                dl.figures {
                    (figure("Naturalness", percent(self.naturalness), format!("{}, by the {} penalty", self.verdict(), self.penalty)))
                    (figure("Threshold", threshold.unwrap_or_default(), format!("one deviation below the mean of {peers}")))
                    (figure("Departures", self.cohort.departures.len().to_string(), format!("from the whole cohort, {severe} of them severe")))
                    (figure("Cohort", self.cohort.size.to_string(), match self.template.clusters.len() {
                        0 => "personae, taken as one kind".into(),
                        count => format!("personae, in {count} clusters"),
                    }))
                }
            }
        }
    }

    fn against_cohort(&self) -> Markup {
        html! {
            section {
                h2 { "Level by level" }
                p.aside {
                    "The dot is this persona's similarity to the whole cohort, from 0 to 100%. The
                    blue band reaches one deviation below the cohort's mean, and the grey one two."
                }
                (tables::levels(self, &self.cohort))
                details { summary { "By every penalty" } (tables::curves(&self.cohort)) }
                details { summary { "The tree, site by site" } (tables::tree(&self.cohort, self.penalty)) }
            }
            section {
                h2 { "Where it departs" }
                p.aside { "The more of the cohort does otherwise, the higher the penalty, from 0 to 1." }
                (tables::departures(&self.cohort, self.penalty))
            }
        }
    }
}

/// A share from 0 to 1 as reports show it: `93.55%`, or `100%`.
pub fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share).replace("100.00", "100")
}
