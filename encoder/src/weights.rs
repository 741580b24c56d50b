//! Named tensors, and their file: `TAPMODL`, a version byte, then safetensors.

use std::{collections::BTreeMap, fs::File, io::Read, path::Path};

use candle_core::{DType, Device, Shape, Tensor, WithDType};
use candle_nn::Linear;
use safetensors::SafeTensors;
use tapestry_files::Readers;

use crate::error::{Error, Result};

const MAGIC: &[u8] = b"TAPMODL";
const VERSION: u8 = 1;
/// Checkpoints, the largest files, are a tenth of this.
const MAX_FILE_BYTES: u64 = 512 << 20;

#[derive(Clone, Default)]
pub(crate) struct Weights(BTreeMap<String, Tensor>);

impl Weights {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let tensors = candle_core::safetensors::load_buffer(body(bytes)?, &Device::Cpu);
        Ok(Self(tensors.map_err(|_| damaged())?.into_iter().collect()))
    }

    /// Replaces the file in one step, so that an interruption loses nothing.
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        tapestry_files::write(path, Readers::Usual, &self.to_bytes()?).map_err(Error::file(path))
    }

    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let body = safetensors::serialize(&self.0, None).map_err(candle_core::Error::from)?;
        Ok([MAGIC, &[VERSION], &body].concat())
    }

    pub(crate) fn insert(&mut self, name: impl Into<String>, tensor: Tensor) {
        self.0.insert(name.into(), tensor);
    }

    pub(crate) fn insert_list<T: WithDType>(&mut self, name: &str, list: &[T]) -> Result<()> {
        self.insert(name, Tensor::new(list, &Device::Cpu)?);
        Ok(())
    }

    pub(crate) fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub(crate) fn without(mut self, prefix: &str) -> Self {
        self.0.retain(|name, _| !name.starts_with(prefix));
        self
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub(crate) fn parameters(&self) -> usize {
        self.0.values().map(Tensor::elem_count).sum()
    }

    pub(crate) fn matrix(&self, name: &str, shape: impl Into<Shape>) -> Result<Tensor> {
        let shape = shape.into();
        let fits = |tensor: &&Tensor| tensor.shape() == &shape && tensor.dtype() == DType::F32;
        self.0.get(name).filter(fits).cloned().ok_or_else(|| missing(name))
    }

    pub(crate) fn linear(&self, name: &str, inputs: usize, outputs: usize) -> Result<Linear> {
        let weight = self.matrix(&format!("{name}.weight"), (outputs, inputs))?;
        Ok(Linear::new(weight, Some(self.matrix(&format!("{name}.bias"), outputs)?)))
    }

    pub(crate) fn list<T: WithDType>(&self, name: &str) -> Result<Vec<T>> {
        self.0.get(name).and_then(|tensor| tensor.to_vec1().ok()).ok_or_else(|| missing(name))
    }

    pub(crate) fn list_of<T: WithDType>(&self, name: &str, length: usize) -> Result<Vec<T>> {
        Some(self.list(name)?).filter(|list| list.len() == length).ok_or_else(|| missing(name))
    }
}

/// The same file as plain numbers, which is all that a detector needs.
pub(crate) struct Numbers<'a>(SafeTensors<'a>);

impl<'a> Numbers<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self> {
        SafeTensors::deserialize(body(bytes)?).map(Self).map_err(|_| damaged())
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.tensor(name).is_ok()
    }

    /// Row by row.
    pub(crate) fn get(&self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        let tensor = self.0.tensor(name).ok();
        let tensor =
            tensor.filter(|it| it.shape() == shape && it.dtype() == safetensors::Dtype::F32);
        let words = tensor.ok_or_else(|| missing(name))?.data().as_chunks().0;
        Ok(words.iter().copied().map(f32::from_le_bytes).collect())
    }
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(Error::file(path))?;
    if file.metadata().map_err(Error::file(path))?.len() > MAX_FILE_BYTES {
        return Err(Error::BadModel(format!("it is over {} MiB", MAX_FILE_BYTES >> 20)));
    }
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes).map_err(Error::file(path))?;
    Ok(bytes)
}

fn body(bytes: &[u8]) -> Result<&[u8]> {
    match bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first) {
        Some((&VERSION, body)) => Ok(body),
        Some((version, _)) => Err(Error::BadModel(format!(
            "its format is version {version}, and this program reads version {VERSION}"
        ))),
        None => Err(Error::BadModel("it is some other kind of file".into())),
    }
}

fn damaged() -> Error {
    Error::BadModel("the file is damaged or cut short".into())
}

fn missing(name: &str) -> Error {
    Error::BadModel(format!("its tensor {name} is missing or has the wrong shape"))
}
