//! Keeps a stranger's domain from leading a member to its own network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ureq::{
    Error,
    config::Config,
    http::Uri,
    unversioned::{
        resolver::{ResolvedSocketAddrs, Resolver},
        transport::NextTimeout,
    },
};

const HTTPS_PORT: u16 = 443;

/// IANA's special-purpose blocks, with multicast and the reserved quarter after it.
const SPECIAL_V4: [([u8; 4], u32); 14] = [
    ([0, 0, 0, 0], 8),
    ([10, 0, 0, 0], 8),
    ([100, 64, 0, 0], 10),
    ([127, 0, 0, 0], 8),
    ([169, 254, 0, 0], 16),
    ([172, 16, 0, 0], 12),
    ([192, 0, 0, 0], 24),
    ([192, 0, 2, 0], 24),
    ([192, 88, 99, 0], 24),
    ([192, 168, 0, 0], 16),
    ([198, 18, 0, 0], 15),
    ([198, 51, 100, 0], 24),
    ([203, 0, 113, 0], 24),
    ([224, 0, 0, 0], 3),
];
/// By their first two groups. All else that embeds an IPv4 address lies outside global unicast.
const GLOBAL_V6: ([u16; 2], u32) = ([0x2000, 0], 3);
const SPECIAL_V6: [([u16; 2], u32); 4] =
    [([0x2001, 0], 23), ([0x2001, 0xdb8], 32), ([0x2002, 0], 16), ([0x3fff, 0], 20)];

/// Drops every address that is not public. The connection is made to those that are left, with no
/// second look-up, so a domain cannot change its answer in between.
#[derive(Debug)]
pub(crate) struct PublicOnly<R>(pub(crate) R);

impl<R: Resolver> Resolver for PublicOnly<R> {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, Error> {
        let mut allowed = self.empty();
        for address in self.0.resolve(uri, config, timeout)?.iter() {
            if address.port() == HTTPS_PORT && is_public(address.ip()) {
                allowed.push(*address);
            }
        }
        // The same as for no address at all, so that a stranger learns nothing of our own names.
        if allowed.is_empty() { Err(Error::HostNotFound) } else { Ok(allowed) }
    }
}

fn is_public(address: IpAddr) -> bool {
    let starts_with = |bits: u32, prefix: u32, length: u32| (bits ^ prefix) >> (32 - length) == 0;
    match address {
        IpAddr::V4(address) => !SPECIAL_V4.into_iter().any(|(prefix, length)| {
            starts_with(address.to_bits(), Ipv4Addr::from(prefix).to_bits(), length)
        }),
        IpAddr::V6(address) => {
            let top = |address: Ipv6Addr| (address.to_bits() >> 96) as u32;
            let is_in = |([a, b], length): ([u16; 2], u32)| {
                starts_with(top(address), top(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0)), length)
            };
            is_in(GLOBAL_V6) && !SPECIAL_V6.into_iter().any(is_in)
        }
    }
}
