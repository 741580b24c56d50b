//! The posts that models learn from.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use crate::{
    error::{Error, Result},
    tokens::{Kind, tokens},
};

const MIN_POSTS: usize = 40;

/// Authors and their posts.
pub struct Corpus {
    /// Those with at least 40 posts, by name.
    authors: Vec<Author>,
    /// More of them, all held out.
    strangers: Vec<Author>,
}

/// One person's posts.
pub struct Author {
    /// Any unique name. It is never stored in a model.
    pub name: String,
    /// Authors of one group are alike, so they make the hardest impostors for each other.
    pub group: String,
    /// In a corpus, oldest first.
    pub posts: Vec<Writing>,
}

/// A post that owns its text.
#[derive(Clone)]
pub struct Writing {
    /// Unix seconds.
    pub time: i64,
    /// The post.
    pub text: String,
}

/// Joins the posts of authors with the same name, and leaves out those who have too few.
impl FromIterator<Author> for Corpus {
    fn from_iter<I: IntoIterator<Item = Author>>(parts: I) -> Self {
        let mut authors = BTreeMap::<String, Author>::new();
        for part in parts {
            match authors.get_mut(&part.name) {
                Some(author) => author.posts.extend(part.posts),
                None => drop(authors.insert(part.name.clone(), part)),
            }
        }
        let mut authors: Vec<Author> = authors.into_values().collect();
        authors.retain(|author| author.posts.len() >= MIN_POSTS);
        authors.iter_mut().for_each(|author| author.posts.sort_by_key(|post| post.time));
        Self { authors, strangers: Vec::new() }
    }
}

impl Corpus {
    /// Adds authors whom the encoder never learns from, so that the detector can learn from them all.
    #[must_use]
    pub fn with_strangers(mut self, strangers: Self) -> Self {
        self.strangers.extend(strangers.authors.into_iter().chain(strangers.strangers));
        self
    }

    /// The authors that an encoder learns from.
    pub fn taught(&self) -> Vec<&Author> {
        self.authors.iter().filter(|author| !author.is_held_out()).collect()
    }

    /// The quarter kept from the encoder, and any [strangers](Self::with_strangers). The detector
    /// is fitted on these, since the encoder tells its own authors apart too well.
    pub fn held_out(&self) -> Vec<&Author> {
        self.authors.iter().filter(|author| author.is_held_out()).chain(&self.strangers).collect()
    }

    pub(super) fn require(&self, authors: usize) -> Result<()> {
        let found = self.taught().len();
        if found >= authors {
            return Ok(());
        }
        Err(Error::BadCorpus(format!(
            "it takes {authors} authors with {MIN_POSTS} posts each, after a quarter are held out, \
             and there are {found}"
        )))
    }

    pub(super) fn digest(&self) -> Sha256 {
        let mut digest = Sha256::new();
        for Author { name, group, posts } in self.authors.iter().chain(&self.strangers) {
            digest.update(format!("{name:?} {group:?}"));
            for Writing { time, text } in posts {
                digest.update(time.to_be_bytes());
                digest.update(text);
            }
        }
        digest
    }
}

impl Author {
    fn is_held_out(&self) -> bool {
        Sha256::digest(&self.name)[0] % 4 == 0
    }
}

/// A post's first few words without its links, names or emoji: a stand-in for terse plain writing.
pub(crate) fn plainly(text: &str) -> String {
    const BYTES: usize = 55;
    let mut plain = String::new();
    for token in tokens(text) {
        if token.kind == Kind::Word && plain.len() > BYTES {
            break;
        }
        if token.kind == Kind::Word || (token.kind == Kind::Mark && token.text.is_ascii()) {
            plain.extend([if token.after_space { " " } else { "" }, token.text]);
        }
    }
    plain
}
