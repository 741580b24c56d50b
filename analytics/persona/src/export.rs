//! Fills a profile from a platform's export: its posts, and the file that describes the account.

use std::{
    io::{self, BufRead, Read},
    path::Path,
    sync::LazyLock,
};

use ipld_core::{cid::Cid, ipld::Ipld};
use regex::Regex;
use serde_json::{Deserializer, Value, json};
use tapestry_import::{Activity, Export, Format, kind};

use crate::{Error, Fields, Persona, cell, persona::merge};

/// An account is described in a small file, or at the start of a large one.
const HEAD_BYTES: u64 = 4 << 20;

/// Where one service keeps some of its elements.
struct Place {
    format: Format,
    file: &'static str,
    /// The key whose value holds them, or nothing for the whole document.
    key: &'static str,
    /// Each element, and a JSON pointer to it.
    elements: &'static [(&'static str, &'static str)],
}

#[rustfmt::skip]
const PLACES: &[Place] = &[
    Place { format: Format::X, file: "account.js", key: "account", elements: &[
        ("username", "/username"), ("name", "/accountDisplayName"), ("email", "/email"),
        ("joined", "/createdAt"),
    ] },
    Place { format: Format::X, file: "profile.js", key: "profile", elements: &[
        ("biography", "/description/bio"), ("website", "/description/website"),
        ("location", "/description/location"), ("avatar", "/avatarMediaUrl"),
        ("cover", "/headerMediaUrl"),
    ] },
    Place { format: Format::X, file: "manifest.js", key: "userInfo", elements: &[
        ("username", "/userName"), ("name", "/displayName"),
    ] },
    Place { format: Format::X, file: "manifest.js", key: "dataTypes", elements: &[
        ("followers", "/follower/files/0/count"), ("followees", "/following/files/0/count"),
        ("favourites", "/like/files/0/count"),
    ] },
    Place { format: Format::Mastodon, file: "actor.json", key: "", elements: &[
        ("username", "/preferredUsername"), ("name", "/name"), ("biography", "/summary"),
        ("joined", "/published"), ("avatar", "/icon/url"), ("cover", "/image/url"),
    ] },
    Place { format: Format::Facebook, file: "profile_information.json", key: "profile_v2", elements: &[
        ("username", "/username"), ("name", "/name/full_name"), ("email", "/emails/emails/0"),
        ("gender", "/gender/gender_option"), ("biography", "/intro_bio/text"),
        ("location", "/current_city/name"), ("hometown", "/hometown/name"),
        ("relationship", "/relationship/status"), ("education", "/education_experiences/0/name"),
        ("employer", "/work_experiences/0/employer"), ("job_title", "/work_experiences/0/title"),
        ("website", "/websites/0/address"), ("phone", "/phone_numbers/0/phone_number"),
    ] },
    Place { format: Format::Instagram, file: "personal_information.json", key: "profile_user", elements: &[
        ("username", "/0/string_map_data/Username/value"), ("name", "/0/string_map_data/Name/value"),
        ("email", "/0/string_map_data/Email/value"), ("biography", "/0/string_map_data/Bio/value"),
        ("gender", "/0/string_map_data/Gender/value"), ("website", "/0/string_map_data/Website/value"),
        ("birthdate", "/0/string_map_data/Date of birth/value"),
        ("avatar", "/0/media_map_data/Profile Photo/uri"),
    ] },
    Place { format: Format::Telegram, file: "result.json", key: "personal_information", elements: &[
        ("username", "/username"), ("name", "/first_name"), ("name", "/last_name"),
        ("phone", "/phone_number"), ("biography", "/bio"),
    ] },
];

impl Persona {
    /// Adds the profile in the export at `path`, which `export` was read from, under `site` or else
    /// the service's name. Of private messages it keeps only the times.
    pub fn add_export(
        &mut self,
        path: &Path,
        export: &Export,
        site: Option<&str>,
    ) -> Result<(), Error> {
        let (mut fields, mut service) = (Fields::new(), export.format);
        tapestry_import::each_file(path, |name, content| {
            let file = name.rsplit('/').next().unwrap_or(name);
            if export.format == Format::Bluesky {
                merge(&mut fields, bluesky(content)?);
            } else if PLACES.iter().any(|place| place.file == file) {
                let head = head(content)?;
                for place in PLACES.iter().filter(|place| place.file == file) {
                    let found = place.read(&head);
                    // Posts and chats together make a mixed export; the account's file says whose.
                    if !found.is_empty() && [Format::Mixed, Format::Messenger].contains(&service) {
                        service = place.format;
                    }
                    merge(&mut fields, found.into_iter().filter(|_| place.format == service));
                }
            }
            Ok(())
        })?;
        if site.is_none() && [Format::Mixed, Format::Plain].contains(&service) {
            return Err(Error::Unrecognised(
                "it does not say which one site it is from; name it with --site".into(),
            ));
        }
        let posts = export.activities.iter().map(|own| match own.is_private() {
            true => json!({"time": own.time}),
            false => json!({"time": own.time, "text": own.text}),
        });
        // A post for friends is a status too.
        let is_message =
            |own: &&Activity| own.is_private() && ![kind::POST, kind::REPLY].contains(&&*own.kind);
        let messages = export.activities.iter().filter(is_message).count();
        fields.insert(
            "statuses".into(),
            (export.own.saturating_sub(messages) + export.reposts).into(),
        );
        fields.insert("posts".into(), posts.collect());
        let site = site.map_or_else(|| service.to_string(), String::from);
        merge(self.profiles.entry(site).or_default(), fields);
        Ok(())
    }
}

impl Place {
    fn read(&self, head: &str) -> Fields {
        let after_key =
            |(at, key): (usize, &str)| head[at + key.len()..].trim_start().strip_prefix(':');
        let start = match self.key {
            "" => Some(head),
            key => head.match_indices(&format!("\"{key}\"")).find_map(after_key),
        };
        let value = start.and_then(|json| Deserializer::from_str(json).into_iter().next()?.ok());
        let value: Value = value.unwrap_or_default();
        let mut fields = Fields::new();
        for (element, pointer) in self.elements {
            let Some(found) = value.pointer(pointer).and_then(Value::as_str) else { continue };
            // An element that is listed twice is kept in two parts.
            let earlier = fields.get(*element).and_then(Value::as_str).unwrap_or_default();
            let text = format!("{earlier} {}", self.plain(found));
            fields
                .extend((!text.trim().is_empty()).then(|| ((*element).into(), text.trim().into())));
        }
        fields
    }

    fn plain(&self, text: &str) -> String {
        static TAG: LazyLock<Regex> = LazyLock::new(|| cell::pattern("</?[a-z][^>]*>"));
        match self.format {
            Format::Mastodon => TAG.replace_all(&text.replace("</p>", " "), "").into_owned(),
            // Meta writes each byte of UTF-8 as a character of its own.
            Format::Facebook | Format::Instagram => {
                let bytes: Option<Vec<u8>> = text.chars().map(|c| c.try_into().ok()).collect();
                bytes.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_else(|| text.into())
            }
            _ => text.into(),
        }
    }
}

fn head(content: &mut dyn BufRead) -> io::Result<String> {
    let mut bytes = Vec::new();
    content.take(HEAD_BYTES).read_to_end(&mut bytes)?;
    Ok(tapestry_import::text::decode(&bytes, None).content)
}

/// From a page of the author's feed, or from the profile record in a repository.
fn bluesky(content: &mut dyn BufRead) -> io::Result<Fields> {
    const ELEMENTS: [(&str, &str); 5] = [
        ("username", "handle"),
        ("name", "displayName"),
        ("biography", "description"),
        ("avatar", "avatar"),
        ("cover", "banner"),
    ];
    let gather = |find: &dyn Fn(&str) -> Option<Value>| {
        ELEMENTS
            .iter()
            .filter_map(|(element, key)| Some(((*element).to_owned(), find(key)?)))
            .collect()
    };
    if content.fill_buf()?.trim_ascii_start().starts_with(b"{") {
        let page: Value = serde_json::from_str(&head(content)?).unwrap_or_default();
        let own =
            page["feed"].as_array().into_iter().flatten().find(|item| item["reason"].is_null());
        return Ok(gather(&|key| own?["post"]["author"].get(key).cloned()));
    }
    while let Some(section) = car_section(content)? {
        let mut block = &section[..];
        if Cid::read_bytes(&mut block).is_ok()
            && let Ok(Ipld::Map(record)) = serde_ipld_dagcbor::from_slice(block)
            && matches!(record.get("$type"), Some(Ipld::String(kind)) if kind == "app.bsky.actor.profile")
        {
            return Ok(gather(&|key| match record.get(key)? {
                Ipld::String(text) => Some(text.as_str().into()),
                picture => Some((*picture != Ipld::Null).into()),
            }));
        }
    }
    Ok(Fields::new())
}

/// A length, as a varint, and that many bytes.
fn car_section(car: &mut dyn BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length = 0;
    for (byte, shift) in (&mut *car).take(3).bytes().zip([0, 7, 14]) {
        let byte = byte?;
        length |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            let mut section = Vec::new();
            car.take(length).read_to_end(&mut section)?;
            return Ok(Some(section));
        }
    }
    Ok(None)
}
