//! Steps as machine code for x86-64 with AVX. All unsafe code of the workspace is here.

mod encoding;
mod registers;

use std::marker::PhantomData;

use memmap2::{Mmap, MmapMut};

use crate::lanes::{LANES, Lanes};
use crate::liveness::needed;
use crate::step::{Banks, Step, extents};
use encoding::Assembler;

/// What a slot holds. Only this crate can name the trait, and so vouch for the count.
pub trait Numbers {
    const COUNT: usize;
}

impl Numbers for f64 {
    const COUNT: usize = 1;
}

impl Numbers for Lanes {
    const COUNT: usize = LANES;
}

/// Machine code for slots of the type `T`.
#[derive(Debug)]
pub struct Native<T> {
    code: Mmap,
    extents: [usize; 3],
    slots: PhantomData<T>,
}

impl<T: Numbers> Native<T> {
    /// `None` on another processor, or where the system forbids making code.
    pub fn compile(steps: &[Step], is_kept: &dyn Fn(usize) -> bool) -> Option<Self> {
        let extents = extents(steps);
        let is_in_reach = |extent: &usize| i32::try_from(extent * size_of::<T>()).is_ok();
        if !has_avx() || !extents.iter().all(is_in_reach) {
            return None;
        }
        let mut assembler = Assembler::new(T::COUNT);
        registers::translate(&needed(steps, is_kept), &mut assembler);
        let bytes = assembler.finish();
        let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
        pages.copy_from_slice(&bytes);
        Some(Self { code: pages.make_exec().ok()?, extents, slots: PhantomData })
    }

    #[inline]
    pub fn run(&self, banks: Banks<'_, T>) {
        let (Banks { memory, inputs, outputs }, [first, second, third]) = (banks, self.extents);
        assert!(memory.len() >= first && inputs.len() >= second && outputs.len() >= third);
        #[cfg(target_arch = "x86_64")]
        #[allow(unsafe_code)]
        // SAFETY: the pages hold one whole function of this type, made for a processor that was
        // checked. It touches only the slots that its steps name, which lie within the extents, and
        // no step writes an input.
        unsafe {
            type Entry<T> = unsafe extern "sysv64" fn(*mut T, *const T, *mut T);
            let entry = std::mem::transmute::<*const u8, Entry<T>>(self.code.as_ptr());
            entry(memory.as_mut_ptr(), inputs.as_ptr(), outputs.as_mut_ptr());
        }
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!("no code is made for this processor, yet there is {:?}", self.code);
    }
}

fn has_avx() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::arch::is_x86_feature_detected!("avx");
    #[cfg(not(target_arch = "x86_64"))]
    false
}
