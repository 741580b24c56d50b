//! The verifier's checks: whose, since when, all of it.

use tapestry_encoder::Detector;
use tapestry_ledger::{
    CLOCK_TOLERANCE, Day, Flaw, Found, Invalid, Network, Permit, Signed, Time, codec,
};
use zeroize::Zeroizing;

use crate::{
    Depth, Disclosure, Error, Grant, Proven, Rejection, Request, Result, Wallet,
    account::{Accounts, name_kind},
    calendar,
    grant::Secrets,
    wallet::Secret,
};

/// A grant that has passed every check that needs no ledger, with its keys taken out.
pub struct OpenGrant<'a> {
    grant: &'a Grant,
    network: &'a Network,
    secrets: Secrets,
    is_offline: bool,
}

impl Grant {
    /// Checks that it is genuine, for `verifier`, and still good `now`. If a request is `expected`,
    /// an answer to any other is refused as a replay.
    pub fn open<'a>(
        &'a self,
        network: &'a Network,
        verifier: &Wallet,
        expected: Option<&Request>,
        now: Time,
    ) -> Result<OpenGrant<'a>, Rejection> {
        let (request, permit) = (self.request(), self.permit());
        request.check_own(network, verifier.subject(), expected)?;
        if self.permit.check(network)? != self.id || permit.grant != self.terms.hash(network) {
            return Err(Rejection::Tampered);
        }
        if permit.reader != verifier.subject() {
            return Err(Rejection::OtherVerifier(permit.reader));
        }
        if now >= permit.expires.min(request.expires()) {
            return Err(Invalid::Expired.into());
        }
        if !permit.scope.is_within(request.scope()) {
            return Err(Rejection::BeyondRequest);
        }
        let secrets = request.inbox_secret(verifier).unseal(&self.terms.secrets);
        let secrets = Zeroizing::new(secrets.map_err(|_| Rejection::Tampered)?);
        let secrets: Secrets = codec::decode(&secrets)?;
        Ok(OpenGrant { grant: self, network, is_offline: secrets.dossier.is_some(), secrets })
    }
}

impl OpenGrant<'_> {
    /// What a lake must be shown before it gives the records.
    pub fn permit(&self) -> &Signed<Permit> {
        &self.grant.permit
    }

    /// The places, in order, of records that the subject says the lakes have lost.
    pub fn lost(&self) -> &[u64] {
        &self.secrets.lost.0
    }

    /// Takes out and checks the history that an offline grant carries. `None` if it must be fetched.
    pub fn unpack(&mut self) -> Result<Option<Proven>, Rejection> {
        let (subject, scope) = (self.grant.subject(), &self.grant.permit().scope);
        let dossier = self.secrets.dossier.take();
        let proven = dossier.map(|it| it.check(self.network, subject, scope, Depth::Sealed));
        proven.transpose().map_err(Rejection::Evidence)
    }

    /// Opens the granted history, which must have been proven with its sealed bytes.
    pub fn disclose(self, mut proven: Proven, detector: &Detector) -> Result<Disclosure> {
        let Self { grant, network, secrets, is_offline } = self;
        proven.must_be_sealed_records_of(grant.subject())?;
        if proven.scope != grant.permit().scope {
            return Err(Error::Mistake("that history is not of the days granted".into()));
        }
        let is_lost = |place: &u64| secrets.lost.0.binary_search(place).is_ok();
        if let Some(&place) = proven.gaps.iter().find(|place| !is_lost(place)) {
            return Err(Rejection::Evidence(Flaw::Withheld { place }).into());
        }
        let lacks_key =
            |it: &Found| !secrets.keys.contains_key(&(it.metadata.day, it.metadata.kind.clone()));
        if proven.history.records.iter().any(|found| is_lost(&found.place) && lacks_key(found)) {
            let why = "records that were lost when this grant was made are back; ask for a new one";
            return Err(Error::Mistake(why.into()));
        }
        let lost = proven.gaps.len() as u64;
        let oldest = grant.request().oldest_acceptable(network);
        if proven.history.as_of < oldest {
            let as_of = calendar::timestamp(proven.history.as_of);
            return Err(match is_offline {
                true => Rejection::Stale(as_of).into(),
                false => Error::Stalled { as_of },
            });
        }
        let key = |found: &Found| {
            match secrets.keys.get(&(found.metadata.day, found.metadata.kind.clone())) {
                Some(key) => Ok(Some(Zeroizing::new(*key))),
                // The subject cannot have given keys for what it committed afterwards.
                None if found.witnessed >= oldest => Ok(None),
                None => Err(Rejection::KeyWithheld { place: found.place }),
            }
        };
        let accounts = Accounts::take(network, &mut proven, key)?;
        let asked = grant.request().account().zip(secrets.keys.get(&(Day(0), name_kind())));
        let opened = Disclosure {
            unproven_accounts: accounts.unproven,
            accounts: accounts.named_by_grant(network, proven.subject, asked),
            ..proven.open_posts(detector, key)?
        };
        let answering = Some((grant.request().clone(), grant.answered()));
        Ok(Disclosure { answering, offline: is_offline, lost, ..opened })
    }
}

impl Wallet {
    /// What a verifier would see of this wallet's `own` history, proven with its sealed bytes.
    pub fn disclose(
        &self,
        network: &Network,
        mut own: Proven,
        detector: &Detector,
    ) -> Result<Disclosure> {
        own.must_be_sealed_records_of(self.subject())?;
        let key = |found: &Found| {
            Ok(Some(self.day_key(network, found.metadata.day, &found.metadata.kind)))
        };
        let accounts = Accounts::take(network, &mut own, key)?;
        Ok(Disclosure {
            unproven_accounts: accounts.unproven,
            accounts: accounts.named_by_owner(self),
            lost: own.gaps.len() as u64,
            ..own.open_posts(detector, key)?
        })
    }
}

impl Proven {
    fn open_posts(
        self,
        detector: &Detector,
        key: impl Fn(&Found) -> Result<Option<Secret>, Rejection>,
    ) -> Result<Disclosure, Rejection> {
        let earliest_trace = self.earliest_trace();
        let opened = Disclosure::open(self.subject, self.scope, self.history, detector, key)?;
        Ok(Disclosure { earliest_trace, ..opened })
    }

    /// A caller's mix-up must not read as the subject's fraud.
    fn must_be_sealed_records_of(&self, subject: tapestry_ledger::PublicKey) -> Result<()> {
        let mistake = || Error::Mistake(format!("that history is not {subject}'s sealed records"));
        (self.subject == subject && self.depth == Depth::Sealed).then_some(()).ok_or_else(mistake)
    }
}

impl Request {
    /// A history must be whole as of the request, give or take the clocks and the time to finality.
    pub(crate) fn oldest_acceptable(&self, network: &Network) -> Time {
        self.issued().minus(CLOCK_TOLERANCE + network.interval() * 10)
    }
}
