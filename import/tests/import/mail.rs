//! Whose mail is, and which of its words.

use tapestry_import::{Export, Format};

use crate::{in_utc_as, read, read_named, read_with, texts, zip};

const ME: &str = "a@example.org";

fn message(headers: &str, body: &str) -> String {
    format!(
        "{headers}From: A <{ME}>\nTo: b@example.net\nSubject: Re: Shed\nDate: Mon, 25 Mar 2024 18:05:00 +0000\n\n{body}\n\n"
    )
}

fn mailbox(messages: &[(&str, &str)]) -> String {
    let separated = |(headers, body): &(&str, &str)| {
        format!("From x Mon Mar 25 18:05:00 2024\n{}", message(headers, body))
    };
    messages.iter().map(separated).collect()
}

fn mine(messages: &[(&str, &str)]) -> Export {
    read_with(mailbox(messages), &in_utc_as(ME)).unwrap()
}

#[test]
fn a_quotation_goes_with_its_introduction_in_any_language() {
    let quotations = [
        "Von: B\nGesendet: Sonntag, 24. März 2024 10:00\nAn: A\nBetreff: Shed\n\ntheirs",
        "De : B <b@example.net>\n\nEnvoyé : dimanche 24 mars 2024 10:00\n\nÀ : A\n\ntheirs",
        "发件人：B <b@example.net>\n发送时间：2024年3月24日 10:00\n主题：Shed\n\ntheirs",
        "Saatja: B <b@example.net>\nSaadetud: 24. märts 2024 10:00\nAdressaat: A\nTeema: Shed\n\ntheirs",
        "Oddi wrth: B\nAnfonwyd: 24 Mawrth 2024 10:00\nAt: A\nPwnc: Shed\n\ntheirs",
        "Subject: Shed\nDate: 24 March 2024\nFrom: b@example.net\n\ntheirs",
        "________________________________\n*From:* B <b@example.net>\n*Sent:* Sunday\n\ntheirs",
        "----- Eredeti üzenet -----\nFeladó: b@example.net\nTárgy: Shed\n\ntheirs",
        "-----Original Message-----\ntheirs",
        "W dniu 24.03.2024 o 10:00, B pisze:\n> theirs",
        "2024年3月24日(日) 10:00 B <b@example.net>:\n\n> theirs",
        "søn. 24. mar. 2024 kl. 10:00 skrev B <\nb@example.net>:\n\n> theirs",
        "On 24/03/2024 10:00, B <b@example.net> wrote:\n\ntheirs",
        "On 24 Mar 2024, at 10:00, B <\n1b2c3d4e5f6@example.net>\nwrote:\n\ntheirs",
        "Sent from my phone",
    ];
    for quotation in quotations {
        assert_eq!(
            texts(&mine(&[("", &format!("PS: mine\n\n{quotation}"))])),
            ["PS: mine"],
            "{quotation}"
        );
    }
    let in_html = [
        "<div>Am 24.03.2024 um 10:00 schrieb B:</div><blockquote>theirs</blockquote>",
        "<hr><div id=\"divRplyFwdMsg\">B</div><div>theirs</div>",
        "<p><b>Van:</b> B &lt;b@example.net&gt;<br><b>Verzonden:</b> zondag</p><p>theirs</p>",
    ];
    for quotation in in_html {
        let export = mine(&[("Content-Type: text/html\n", &format!("<p>mine</p>{quotation}"))]);
        assert_eq!(texts(&export), ["mine"], "{quotation}");
    }
}

#[test]
fn the_owners_own_lists_and_headings_stay() {
    let bodies = [
        "one\n---- Message for the painter ----\ntwo",
        "one\n______________________________\ntwo",
        "From: London\nTo: Paris\nDate: 3 May 2024 10:00\n\nBring a coat.",
        "When: 3 May 2024 10:00\nWhere: the shed\nContact: b@example.net\n\nCome.",
        "On 3 May 2024 we need:\npaint",
    ];
    for body in bodies {
        assert_eq!(texts(&mine(&[("", body)])), [body]);
    }
    assert_eq!(
        texts(&mine(&[("", "You asked this:\n> theirs\nand I agree")])),
        ["You asked this:\nand I agree"]
    );
}

#[test]
fn mail_that_was_never_sent_or_was_deleted_is_left_out() {
    let marks = [
        "X-Gmail-Labels: =?UTF-8?B?RW50d8O8cmZl?=\n",
        "X-Gmail-Labels: Wersje robocze\n",
        "X-Gmail-Labels: Sent,Trash\n",
        "X-Mozilla-Status: 0019\n",
        "X-Mozilla-Draft-Info: internal/draft\n",
        "X-Unsent: 1\n",
    ];
    for mark in marks {
        let export = mine(&[("", "sent"), (mark, "not")]);
        assert_eq!((texts(&export), export.unpublished), (vec!["sent"], 1), "{mark}");
    }
    let folders = zip(&[
        ("Sent", mailbox(&[("", "sent")])),
        ("Borradores.mbox/mbox", mailbox(&[("Message-ID: <2>\n", "not")])),
    ]);
    assert_eq!(texts(&read_with(folders, &in_utc_as(ME)).unwrap()), ["sent"]);
}

#[test]
fn the_owners_address_is_not_enough() {
    let sent = ("X-Gmail-Labels: =?UTF-8?Q?Wys=C5=82ane,Wa=C5=BCne?=\n", "sent");
    assert_eq!(texts(&read(mailbox(&[sent, ("X-Gmail-Labels: Odebrane\n", "forged")]))), ["sent"]);
    for mark in [
        "X-Gmail-Labels: Unknown here\n",
        "X-Spam-Flag: YES\n",
        "Authentication-Results: x; dmarc=fail\n",
    ] {
        assert_eq!(texts(&mine(&[sent, (mark, "forged")])), ["sent"], "{mark}");
    }
}

#[test]
fn a_message_in_its_own_file_is_the_same_record() {
    let (single, in_mailbox) = (message("", "mine"), mine(&[("", "mine")]));
    for file in [single.replace('\n', "\r\n"), format!("{}\n{single}<plist/>", single.len())] {
        let export = read_named("Drafts.eml", file, &in_utc_as(ME)).unwrap();
        assert_eq!((export.format, &export.activities), (Format::Eml, &in_mailbox.activities));
    }
}

#[test]
fn a_zone_that_the_first_release_did_not_know_leaves_its_record_findable() {
    let now = read_with(mailbox(&[("", "mine")]).replace("+0000", "IST"), &in_utc_as(ME)).unwrap();
    let by_separator = &mine(&[("", "mine")]).activities[0];
    assert_eq!(now.activities[0].time.to_string(), "2024-03-25T12:35:00Z");
    assert_eq!(now.activities[0].formerly().unwrap().identity(), by_separator.identity());
}
