//! The module that a site loads first: every page that reads nobody's text.

mod worker;

use tapestry_web::app::browser::Reading;

const READING: Reading = Reading::LEFT_OUT;

fn main() {}
