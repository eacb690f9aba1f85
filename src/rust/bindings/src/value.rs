//! What a routine answers: a tree of plain Rust values, which borrows the large ones.

use factorlasso_core::linalg::Matrix;
use std::borrow::Cow;

/// A named R list, as in `list!(rounds = 3, vcov = &matrix)`, of whatever converts to a [`Value`].
macro_rules! list {
    ($($name:ident = $value:expr),* $(,)?) => {
        $crate::value::Value::Named(vec![$((stringify!($name), $value.into())),*])
    };
}
pub(crate) use list;

pub const NA_INTEGER: i32 = i32::MIN;
const NA_REAL: f64 = f64::from_bits(0x7ff8_0000_0000_07a2);

pub enum Value<'a> {
    Null,
    Numbers(Cow<'a, [f64]>),
    Matrix(Cow<'a, Matrix>),
    Integers(Vec<i32>),
    /// As R stores them: 0, 1 or NA.
    Flags(Vec<i32>),
    Texts(Vec<Cow<'a, str>>),
    List(Vec<Value<'a>>),
    Named(Vec<(&'static str, Value<'a>)>),
}

macro_rules! conversions {
    ($($from:ty => |$x:ident| $value:expr;)*) => {$(
        impl<'a> From<$from> for Value<'a> {
            fn from($x: $from) -> Self {
                $value
            }
        }
    )*};
}

// A missing number or flag is `NA`, and anything else that is missing is `NULL`.
conversions! {
    f64 => |x| vec![x].into();
    Option<f64> => |x| x.unwrap_or(NA_REAL).into();
    Vec<f64> => |x| Self::Numbers(x.into());
    &'a [f64] => |x| Self::Numbers(x.into());
    Matrix => |x| Self::Matrix(Cow::Owned(x));
    &'a Matrix => |x| Self::Matrix(Cow::Borrowed(x));
    i32 => |x| vec![x].into();
    Vec<i32> => |x| Self::Integers(x);
    bool => |x| Some(x).into();
    Option<bool> => |x| Self::Flags(vec![x.map_or(NA_INTEGER, i32::from)]);
    Vec<bool> => |x| Self::Flags(x.into_iter().map(i32::from).collect());
    &'a str => |x| vec![x].into();
    String => |x| Self::Texts(vec![x.into()]);
    Vec<&'a str> => |x| Self::Texts(x.into_iter().map(Cow::from).collect());
    Vec<Value<'a>> => |x| Self::List(x);
    Option<Value<'a>> => |x| x.unwrap_or(Self::Null);
}
