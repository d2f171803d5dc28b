//! Large values as bytes, for another rank.

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{DeserializeOwned, SeqAccess, Visitor},
};
use std::{fmt, marker::PhantomData};

pub fn pack<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_allocvec(value).expect("it is plain data")
}

pub fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("the same program has packed it")
}

/// For `deserialize_with`. Serde distrusts a long vector's length, and so takes up to three times its memory.
pub fn exact_vector<'a, D: Deserializer<'a>, T: Deserialize<'a>>(source: D) -> Result<Vec<T>, D::Error> {
    struct Exact<T>(PhantomData<T>);
    impl<'a, T: Deserialize<'a>> Visitor<'a> for Exact<T> {
        type Value = Vec<T>;

        fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
            out.write_str("a vector")
        }

        fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
            let mut vector = Vec::with_capacity(items.size_hint().unwrap_or(0));
            while let Some(item) = items.next_element()? {
                vector.push(item);
            }
            Ok(vector)
        }
    }
    source.deserialize_seq(Exact(PhantomData))
}
