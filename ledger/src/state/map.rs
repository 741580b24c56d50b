//! The authenticated map from subject to [`Summary`]: a Jellyfish Merkle tree.

use std::cell::Cell;

use borsh::{BorshDeserialize, BorshSerialize};
use jmt::{
    JellyfishMerkleTree, KeyHash, OwnedValue, RootHash, SimpleHasher, Version,
    proof::SparseMerkleProof,
    storage::{LeafNode, Node, NodeKey, TreeReader},
};
use sha2::{Digest, Sha256};

use super::{Account, Effects, Head, State, StoreError, Summary};
use crate::{Hash, Network, PublicKey, Rules, codec};

/// The root of a map with no subject in it.
pub(super) const EMPTY_ROOT: Hash = Hash(*b"SPARSE_MERKLE_PLACEHOLDER_HASH__");

/// A node of the subject map, for a [`Store`](super::Store) to keep.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct MapNode(Node);

/// Shows what the subject map holds for one subject, or that it holds nothing.
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct MapProof {
    /// The claim.
    pub summary: Option<Summary>,
    /// Absent when the whole map is empty.
    path: Option<SparseMerkleProof<MapHasher>>,
}

impl MapProof {
    /// Proves `subject`'s entry. `state` must be the state after `head`.
    pub fn new(
        network: &Network,
        state: &impl State,
        head: &Head,
        subject: PublicKey,
    ) -> Result<Self, StoreError> {
        let summary = state.account(subject)?.map(|account| account.summary());
        let Some(version) = head.map_versions.checked_sub(1) else {
            return Ok(Self { summary, path: None });
        };
        let key = key(network, subject);
        let (_, path) = Reader::lend(state, |tree| tree.get_with_proof(key, version))?;
        Ok(Self { summary, path: Some(path) })
    }

    pub(crate) fn holds(&self, network: &Network, root: Hash, subject: PublicKey) -> bool {
        let value = self.summary.as_ref().map(codec::encode);
        match &self.path {
            Some(path) => path.verify(RootHash(root.0), key(network, subject), value).is_ok(),
            None => root == EMPTY_ROOT && value.is_none(),
        }
    }
}

/// Puts the accounts that `effects` changed into the map, and the `rules` if they were raised.
pub(crate) fn update(
    network: &Network,
    state: &impl State,
    head: &mut Head,
    effects: &mut Effects,
    rules: Option<Rules>,
) -> Result<(), StoreError> {
    if effects.accounts.is_empty() && rules.is_none() {
        return Ok(());
    }
    let entry = |(subject, account): (&_, &Account)| {
        (key(network, *subject), codec::encode(&account.summary()))
    };
    // Under a domain of its own, which no subject's key can reach. Headers thus vouch for the
    // rules in force, and keep their layout.
    let rules =
        rules.map(|rules| (KeyHash(network.hash("setting", &"rules").0), codec::encode(&rules)));
    // In one batch, each node on the way is hashed once, not once for every subject below it.
    let values = vec![effects.accounts.iter().map(entry).chain(rules).collect()];
    let (roots, batch) =
        Reader::lend(state, |tree| tree.batch_put_value_sets(values, None, head.map_versions))?;
    head.subjects = roots.first().map_or(EMPTY_ROOT, |root| Hash(root.0));
    head.map_versions += 1;
    let nodes = batch.node_batch.nodes().iter();
    effects.map_nodes = nodes.map(|(key, node)| (path(key), MapNode(node.clone()))).collect();
    Ok(())
}

fn key(network: &Network, subject: PublicKey) -> KeyHash {
    KeyHash(network.hash("subject", &subject).0)
}

/// Only the latest version of the tree is ever read, and no subject leaves it. So a node is stored
/// under its path alone, where the next version overwrites it.
fn path(key: &NodeKey) -> Vec<u8> {
    key.nibble_path().nibbles().map(u8::from).collect()
}

struct Reader<'a, S> {
    state: &'a S,
    /// The tree's errors are untyped, so the store's own is carried around it.
    failure: Cell<Option<StoreError>>,
}

impl<'a, S: State> Reader<'a, S> {
    fn lend<T>(
        state: &'a S,
        work: impl FnOnce(JellyfishMerkleTree<'_, Self, MapHasher>) -> anyhow::Result<T>,
    ) -> Result<T, StoreError> {
        let reader = Self { state, failure: Cell::new(None) };
        work(JellyfishMerkleTree::new(&reader)).map_err(|error| {
            let broken = || StoreError::Corrupt(format!("the subject map: {error}"));
            reader.failure.take().unwrap_or_else(broken)
        })
    }
}

impl<S: State> TreeReader for Reader<'_, S> {
    fn get_node_option(&self, key: &NodeKey) -> anyhow::Result<Option<Node>> {
        let found = self.state.map_node(&path(key));
        let found = found.inspect_err(|error| self.failure.set(Some(error.clone())))?;
        Ok(found.map(|MapNode(node)| node))
    }

    /// Values come from the accounts, so the tree keeps none.
    fn get_value_option(&self, _: Version, _: KeyHash) -> anyhow::Result<Option<OwnedValue>> {
        Ok(Some(OwnedValue::new()))
    }

    fn get_rightmost_leaf(&self) -> anyhow::Result<Option<(NodeKey, LeafNode)>> {
        anyhow::bail!("a snapshot builds the map from its accounts")
    }
}

struct MapHasher(Sha256);

impl SimpleHasher for MapHasher {
    fn new() -> Self {
        Self(Sha256::new())
    }

    fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finalize(self) -> [u8; 32] {
        self.0.finalize().into()
    }
}
