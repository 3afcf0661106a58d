//! The one figure that HiGHS gives only through its C interface.
#![allow(unsafe_code)]

use highs::SolvedModel;

/// The nodes of the model's MIP search. `None` if HiGHS has no count.
pub(crate) fn node_count(model: &SolvedModel) -> Option<u64> {
    let mut count = 0_i64;
    // SAFETY: the model lives through the call, which only reads it. The name ends with a zero byte, and `count` is ours.
    let status = unsafe {
        highs_sys::Highs_getInt64InfoValue(model.as_ptr(), c"mip_node_count".as_ptr(), &raw mut count)
    };
    u64::try_from(count).ok().filter(|_| status == highs_sys::STATUS_OK)
}
