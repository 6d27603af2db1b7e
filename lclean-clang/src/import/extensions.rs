//! Attributes and pragmas. Each is modelled, known to be harmless, or keeps the code that it bears on from being proved.

use anyhow::Result;
use lclean_core::tree::Span;
use rustc_hash::FxHashSet;

use super::Refusal;
use crate::command::is_listed;
use crate::target::{Target, is_parallel};
use crate::text::{Preprocessed, is_name};

/// Attributes that the importer acts on, whose effect shows in a confirmed layout, or that change nothing of what
/// defined code computes. Names are without their outer underscores.
const KNOWN_ATTRIBUTES: &str = "access address_space aligned alias align_value alloc_align alloc_size always_inline \
    analyzer_noreturn annotate artificial asm assume assume_aligned availability btf_* callback cdecl cf_* cfi_* cleanup \
    cmse_* code_align cold common const constructor copy counted_by* deprecated designated_init destructor diagnose_* \
    disable_* dllexport enum_extensibility error expected_throw externally_visible fallthrough far fastcall fd_arg* \
    fentry_* flag_enum flatten force_align_arg_pointer format format_arg function_return gcc_struct gnu_inline hot \
    ifunc indirect_* interrupt interrupt_handler isr leaf likely lifetimebound long_call longcall malloc may_alias \
    maybe_unused min_vector_width minsize mode model ms_abi ms_hook_prologue ms_struct musttail naked near \
    no_* nocf_check noclone nocommon nodebug nodiscard noduplicate noescape noinit noinline noipa nomerge nonnull* \
    nonstring noplt noreturn Noreturn not_tail_called nothrow null_terminated_string_arg optimize optnone \
    ownership_* packed pass_object_size pass_dynamic_object_size patchable_function_entry pcs persistent preserve_all \
    preserve_most preserve_none pure regparm reproducible restrict retain returns_nonnull returns_twice section \
    sentinel short_call shortcall signal simd sseregparm stack_protect stdcall strict_flex_array suppress symver \
    sysv_abi tainted_args target target_clones thiscall tls_model transparent_union unavailable uninitialized unlikely \
    unsequenced unused used vector_size ext_vector_type neon_* vectorcall visibility warn_if_not_aligned warn_unused \
    warn_unused_result warning weak weak_import weakref zero_call_used_regs OS_main OS_task \
    acquire* release* assert_* requires_* capability guarded_* pt_guarded_* lock* exclusive_* shared_* try_acquire* \
    unlock_function scoped_lockable argument_with_type_tag pointer_with_type_tag type_tag_for_datatype swift_*";
/// Pragmas of which the same holds, by their first words.
const KNOWN_PRAGMAS: &str = "GCC:diagnostic GCC:system_header GCC:visibility GCC:push_options GCC:pop_options \
    GCC:reset_options GCC:target GCC:optimize GCC:poison GCC:warning GCC:error GCC:dependency GCC:unroll GCC:ivdep \
    GCC:novector GCC:pch_preprocess GCC:aarch64 GCC:arm STDC:* once:* pack:* weak:* redefine_extname:* message:* \
    region:* endregion:* mark:* push_macro:* pop_macro:* unroll:* nounroll:* float_control:* ms_struct:* warning:* \
    comment:* clang:diagnostic clang:loop clang:assume_nonnull clang:optimize clang:system_header clang:fp clang:final \
    clang:deprecated clang:restrict_expansion clang:unsafe_buffer_usage long_calls* no_long_calls:*";

/// An attribute as it is written. libclang drops those that it does not know, but the compiler may obey them.
pub(super) struct Attribute {
    /// Without its namespace and its outer underscores.
    pub name: String,
    pub tokens: Span,
    pub is_known: bool,
}

pub(super) struct Extensions {
    /// In order.
    attributes: Vec<Attribute>,
    /// The first pragma that the compiler may obey and lclean does not know, with the token after it.
    pragma: Option<(u32, String)>,
}

impl Extensions {
    pub fn find(text: &Preprocessed, target: &Target) -> Result<Extensions> {
        Ok(Extensions { attributes: attributes(text), pragma: unknown_pragma(text, target)? })
    }

    pub fn attributes_in(&self, tokens: Span) -> &[Attribute] {
        let [start, end] =
            [tokens.start, tokens.end].map(|at| self.attributes.partition_point(|each| each.tokens.start < at));
        &self.attributes[start..end]
    }

    pub fn sets_mode(&self, tokens: Span) -> bool {
        tokens.start < tokens.end && self.attributes_in(tokens).iter().any(|attribute| attribute.name == "mode")
    }

    /// Why code at these tokens cannot be trusted to mean what it seems to.
    pub fn objection(&self, tokens: Span) -> Option<Refusal> {
        let unknown = self.attributes_in(tokens).iter().find(|attribute| !attribute.is_known);
        unknown.map(Attribute::refusal).or_else(|| self.pragma_before(tokens.end))
    }

    pub fn pragma_before(&self, token: u32) -> Option<Refusal> {
        let (_, pragma) = self.pragma.as_ref().filter(|(next, _)| *next < token)?;
        Some(format!("it follows `#pragma {pragma}`, which lclean does not know"))
    }
}

impl Attribute {
    pub fn refusal(&self) -> Refusal {
        format!("it has the attribute `{}`, which lclean does not know", self.name)
    }
}

fn attributes(text: &Preprocessed) -> Vec<Attribute> {
    let (mut found, mut known) = (Vec::new(), FxHashSet::default());
    for token in 0..text.tokens.len() as u32 {
        let open = match text.spelling(token) {
            b"__attribute__" | b"__attribute" => token + 2,
            b"__declspec" => token + 1,
            b"[" if text.spelling(token + 1) == b"[" => token + 1,
            _ => continue,
        };
        let (mut at, end) = (open + 1, text.after_brackets(open));
        while at < end {
            let (word, next) = (text.spelling(at), text.spelling(at + 1));
            let after = if next == b"(" { text.after_brackets(at + 1) } else { at + 1 };
            if is_name(word) && (next != b":" || word == b"omp") {
                let name = String::from_utf8_lossy(word).trim_matches('_').to_string();
                // With a default version, a call goes to whichever suits the processor.
                let has_versions = name == "target" && text.spelling(at + 2) == b"\"default\"";
                let is_known = known.contains(word) || is_listed(KNOWN_ATTRIBUTES, &name) && known.insert(word);
                found.push(Attribute {
                    name,
                    tokens: Span { start: at, end: after },
                    is_known: is_known && !has_versions,
                });
            }
            at = after;
        }
    }
    found.sort_by_key(|attribute| attribute.tokens.start);
    found
}

fn unknown_pragma(text: &Preprocessed, target: &Target) -> Result<Option<(u32, String)>> {
    let mut asked = FxHashSet::default();
    for &(next, pragma) in &text.pragmas {
        let whole = String::from_utf8_lossy(pragma);
        let mut words =
            whole.split(|each: char| !each.is_alphanumeric() && each != '_').filter(|word| !word.is_empty());
        let start = format!("{}:{}", words.next().unwrap_or(""), words.next().unwrap_or(""));
        let only_sets_target = start == "clang:attribute" && (whole.contains("target") || whole.contains("pop"));
        let is_known = is_parallel(pragma) || only_sets_target || is_listed(KNOWN_PRAGMAS, &start);
        if !is_known && asked.insert(start) && !target.compilation.ignores_pragma(pragma)? {
            return Ok(Some((next as u32, whole.trim().into())));
        }
    }
    Ok(None)
}
