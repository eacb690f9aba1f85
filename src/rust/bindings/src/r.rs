//! Every use of R's C interface.
//!
//! Almost any of R's functions can end in a long jump: an allocation, a compact vector that must be
//! expanded, an interrupt, a time limit. Each therefore runs inside [`attempt`].
//!
//! A call's argument and its answer are extendr's `Robj`, but their parts are not. Each `Robj` takes
//! a place in a locked table, its slices copy a matrix that R has wrapped, and its setters abort R
//! on an error.

#![allow(unsafe_code)]

use crate::value::Value;
use extendr_api::{GetSexp, Robj};
use extendr_ffi::*;
use std::cell::Cell;
use std::ffi::{c_int, c_void, CStr};
use std::marker::PhantomData;
use std::panic::resume_unwind;

// `SEXP` is only ever a pointer here.
#[allow(improper_ctypes)]
extern "C" {
    fn factorlasso_attempt(step: unsafe extern "C" fn(*mut c_void) -> SEXP, data: *mut c_void);
    fn R_CheckUserInterrupt();
    fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
    fn Rf_lang2(function: SEXP, argument: SEXP) -> SEXP;
    fn Rf_ScalarReal(x: f64) -> SEXP;
}

thread_local! {
    /// Whether R has jumped in this call. No further step runs then, which would lose the jump.
    static JUMPED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `step`. If R jumps out of it, entrypoint.c holds the jump while Rust unwinds from here.
/// `step` must not panic, nor hold anything that needs dropping.
fn attempt<T: Copy, F: Fn() -> T + Copy>(step: F) -> T {
    unsafe extern "C" fn run<T, F: Fn() -> T>(data: *mut c_void) -> SEXP {
        let (step, result) = &mut *data.cast::<(F, Option<T>)>();
        *result = Some(step());
        R_NilValue
    }
    let mut data = (step, None);
    if !JUMPED.get() {
        // SAFETY: `run` gets the type that it expects, and a jump crosses only it and `step`.
        unsafe { factorlasso_attempt(run::<T, F>, (&raw mut data).cast()) };
    }
    JUMPED.set(data.1.is_none());
    data.1.unwrap_or_else(|| resume_unwind(Box::new("R is leaving the call")))
}

/// Makes extendr build its table of objects as the package loads, and not when memory is short.
#[no_mangle]
extern "C" fn factorlasso_prepare() {
    drop(Robj::default());
}

/// Ends a routine. There is no reply if R jumped, and R resumes the jump on seeing `NULL`.
pub fn leave(reply: Option<Reply>) -> Robj {
    JUMPED.set(false);
    // SAFETY: R has allocated nothing since it made the reply.
    reply.map_or_else(Robj::default, |reply| unsafe { Robj::from_sexp(reply.0) })
}

/// An argument of the call, or a part of one, which R keeps alive for `'a`. It cannot leave R's
/// thread, though the slices that it lends can.
#[derive(Clone, Copy)]
pub struct Object<'a>(SEXP, PhantomData<&'a Robj>);

impl<'a> From<&'a Robj> for Object<'a> {
    fn from(argument: &'a Robj) -> Self {
        // SAFETY: the pointer does not outlive the borrow.
        Self::new(unsafe { argument.get() })
    }
}

// SAFETY, for the whole block: the object is alive, and each accessor follows a check of its type.
impl<'a> Object<'a> {
    fn is(self, kind: SEXPTYPE) -> bool {
        unsafe { TYPEOF(self.0) == kind }
    }

    fn len(self) -> usize {
        attempt(|| unsafe { Rf_xlength(self.0) }) as usize
    }

    fn slice<T>(self, kind: SEXPTYPE) -> Option<&'a [T]> {
        self.is(kind).then(|| match self.len() {
            0 => &[][..],
            len => unsafe {
                std::slice::from_raw_parts(attempt(|| DATAPTR_RO(self.0)).cast(), len)
            },
        })
    }

    pub fn as_numbers(self) -> Option<&'a [f64]> {
        self.slice(SEXPTYPE::REALSXP)
    }

    pub fn as_integers(self) -> Option<&'a [i32]> {
        self.slice(SEXPTYPE::INTSXP)
    }

    /// As R stores them: 0, 1 or NA.
    pub fn as_flags(self) -> Option<&'a [i32]> {
        self.slice(SEXPTYPE::LGLSXP)
    }

    fn texts(self) -> impl Iterator<Item = &'a CStr> {
        let len = if self.is(SEXPTYPE::STRSXP) { self.len() } else { 0 };
        (0..len as R_xlen_t)
            .map(move |i| unsafe { CStr::from_ptr(attempt(|| R_CHAR(STRING_ELT(self.0, i)))) })
    }

    pub fn as_text(self) -> Option<&'a str> {
        self.texts().next().filter(|_| self.len() == 1)?.to_str().ok()
    }

    /// The elements of a list. Anything else has none.
    pub fn elements(self) -> impl Iterator<Item = Self> {
        let len = if self.is(SEXPTYPE::VECSXP) { self.len() } else { 0 };
        (0..len as R_xlen_t).map(move |i| Self::new(attempt(|| unsafe { VECTOR_ELT(self.0, i) })))
    }

    pub fn is_null(self) -> bool {
        self.is(SEXPTYPE::NILSXP)
    }

    pub fn is_list(self) -> bool {
        self.is(SEXPTYPE::VECSXP)
    }

    /// The list's element of this name, or `NULL`.
    pub fn field(self, name: &str) -> Self {
        let names = Self::new(attempt(|| unsafe { Rf_getAttrib(self.0, R_NamesSymbol) }));
        let position = names.texts().position(|text| text.to_bytes() == name.as_bytes());
        position.and_then(|i| self.elements().nth(i)).unwrap_or(Self::new(unsafe { R_NilValue }))
    }

    /// The rows and columns of a matrix, or of a vector as one column.
    pub fn shape(self) -> (usize, usize) {
        attempt(|| unsafe { (Rf_nrows(self.0) as usize, Rf_ncols(self.0) as usize) })
    }

    /// Calls this object with one number, if it is a function.
    pub fn call(self, argument: f64) {
        attempt(|| unsafe {
            if Rf_isFunction(self.0) == Rboolean::TRUE {
                let call = Rf_protect(Rf_lang2(self.0, Rf_ScalarReal(argument)));
                Rf_eval(call, R_BaseEnv);
                Rf_unprotect(1);
            }
        });
    }

    fn new(object: SEXP) -> Self {
        Self(object, PhantomData)
    }
}

/// Lets R act on Ctrl-C or on a time limit that has passed.
pub fn check_interrupt() {
    // SAFETY: only R's thread runs the bindings' own code.
    attempt(|| unsafe { R_CheckUserInterrupt() });
}

/// A new R object. Nothing protects it from the collector, so it must go straight to [`leave`].
pub struct Reply(SEXP);

impl Value<'_> {
    pub fn reply(&self) -> Reply {
        // SAFETY: `allocate` holds only references, and protects each object while it fills it.
        Reply(attempt(|| unsafe { allocate(self) }))
    }
}

unsafe fn allocate(value: &Value) -> SEXP {
    match value {
        Value::Null => R_NilValue,
        Value::Numbers(x) => copy(x, SEXPTYPE::REALSXP, REAL),
        Value::Integers(x) => copy(x, SEXPTYPE::INTSXP, INTEGER),
        Value::Flags(x) => copy(x, SEXPTYPE::LGLSXP, LOGICAL),
        Value::Texts(x) => texts(x.iter().map(AsRef::as_ref)),
        Value::List(x) => elements(x.iter()),
        Value::Matrix(x) => {
            let shape = || copy(&[x.rows() as i32, x.cols() as i32], SEXPTYPE::INTSXP, INTEGER);
            with_attribute(copy(x.values(), SEXPTYPE::REALSXP, REAL), R_DimSymbol, shape)
        }
        Value::Named(x) => {
            let names = || texts(x.iter().map(|entry| entry.0));
            with_attribute(elements(x.iter().map(|entry| &entry.1)), R_NamesSymbol, names)
        }
    }
}

unsafe fn copy<T>(x: &[T], kind: SEXPTYPE, start: unsafe extern "C" fn(SEXP) -> *mut T) -> SEXP {
    let vector = Rf_allocVector(kind, x.len() as R_xlen_t);
    if !x.is_empty() {
        start(vector).copy_from_nonoverlapping(x.as_ptr(), x.len());
    }
    vector
}

unsafe fn texts<'a>(all: impl ExactSizeIterator<Item = &'a str>) -> SEXP {
    let vector = Rf_protect(Rf_allocVector(SEXPTYPE::STRSXP, all.len() as R_xlen_t));
    for (i, text) in (0..).zip(all) {
        let text = Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as c_int, cetype_t::CE_UTF8);
        SET_STRING_ELT(vector, i, text);
    }
    Rf_unprotect(1);
    vector
}

unsafe fn elements<'a>(all: impl ExactSizeIterator<Item = &'a Value<'a>>) -> SEXP {
    let list = Rf_protect(Rf_allocVector(SEXPTYPE::VECSXP, all.len() as R_xlen_t));
    for (i, value) in (0..).zip(all) {
        SET_VECTOR_ELT(list, i, allocate(value));
    }
    Rf_unprotect(1);
    list
}

unsafe fn with_attribute(object: SEXP, name: SEXP, attribute: impl Fn() -> SEXP) -> SEXP {
    Rf_protect(object);
    Rf_setAttrib(object, name, Rf_protect(attribute()));
    Rf_unprotect(2);
    object
}
