//! The module that takes over when an export or a conversation is to be read.

mod worker;

use tapestry_web::app::browser::Reading;

const READING: Reading = Reading::INCLUDED;

fn main() {}
