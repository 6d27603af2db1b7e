//! Copies libclang's tree into the owned tree of `lclean-core`.
// The constants of clang-sys keep their C names.
#![allow(non_upper_case_globals)]

mod calls;
mod checks;
mod clock;
mod confirm;
mod damage;
mod declarations;
mod detours;
mod enumerators;
mod expressions;
mod extensions;
mod function;
mod generic;
mod initialisers;
mod operators;
mod statements;
mod strings;
mod symbols;
mod types;

use std::cell::LazyCell;

use anyhow::Result;
use clang_sys::*;
use lclean_core::threads;
use lclean_core::tree::{Skipped, Span, SymbolKey, Unit};
use rustc_hash::FxHashMap;

use crate::ffi::{Clang, Cursor};
use crate::request::Request;
use crate::target::Target;
use crate::text::{Origins, Preprocessed};
use checks::Checks;
use clock::Clock;
use damage::Damage;
use declarations::Collector;
use extensions::Extensions;
use symbols::{Symbols, is_system};
use types::Types;

pub struct Imported {
    pub unit: Unit,
    /// The text that libclang read.
    pub text: Vec<u8>,
    pub checks: Checks,
}

/// Why a function is skipped.
type Refusal = String;

struct Importer<'a, 'u> {
    text: &'a Preprocessed<'a>,
    target: &'a Target<'a>,
    extensions: &'a Extensions,
    clock: Clock,
    types: Types<'a, 'u>,
    symbols: Symbols<'a, 'u>,
    /// By the token `_Generic`. They take a second parse, which most units can do without.
    selections: &'a dyn Fn(u32) -> Option<generic::Selection>,
    checks: Checks,
    /// By declaration, whether an enumeration has a value that does not fit `int`.
    wide_enums: FxHashMap<usize, bool>,
    /// Only if the declarations are asked for.
    collector: Option<Collector>,
    unit: Unit,
}

/// `trace` runs beside libclang, as each takes a good while on a large unit.
pub fn import<'a>(
    clang: &Clang,
    text: &Preprocessed,
    trace: impl FnOnce() -> Origins<'a> + Send,
    target: &Target,
    request: &Request,
    jobs: usize,
) -> Result<Imported> {
    let (safe_text, too_deep) = damage::without_deep_nests(text);
    let (parsed, origins) = threads::both(jobs, || clang.parse(&safe_text, &target.arguments), trace);
    let (parsed, origins) = (parsed?, &origins);
    let declarations = if text.tokens.is_empty() { vec![] } else { parsed.root().children() };
    let declarations: Vec<(Cursor, Span)> =
        declarations.into_iter().map(|cursor| (cursor, text.tokens_in(cursor.bytes()))).collect();
    let extensions = &Extensions::find(text, target)?;
    let damage = Damage::assess(text, &declarations, extensions, too_deep.into_iter().chain(parsed.errors()))?;
    let all_selections = LazyCell::new(|| generic::selections(clang, text, &safe_text, target).unwrap_or_default());
    let mut importer = Importer {
        text,
        target,
        extensions,
        clock: Clock::new(text, parsed.root()),
        types: Types::new(text, target, &declarations),
        symbols: Symbols::new(text, extensions, &request.name, &declarations),
        selections: &|keyword| all_selections.get(&keyword).cloned(),
        checks: Checks::default(),
        wide_enums: FxHashMap::default(),
        collector: request.with_declarations.then(|| Collector::new(&declarations)),
        unit: Unit::default(),
    };
    for &(cursor, tokens) in &declarations {
        let reason = damage.reason(text, tokens).or_else(|| extensions.pragma_before(tokens.end));
        match cursor.kind() {
            CXCursor_FunctionDecl if cursor.is_definition() && !is_system(text, cursor) => {
                importer.unit.defined_names.extend(cursor.is_external().then(|| cursor.name()));
                let definition = reason.map_or_else(|| function::import(&mut importer, cursor, tokens, origins), Err);
                match definition {
                    Ok(definition) => importer.unit.functions.push(definition),
                    Err(reason) => {
                        importer.symbols.expose_mentioned(tokens);
                        importer.unit.skipped.push(Skipped {
                            file: origins.physical_file(tokens.start),
                            function: cursor.name(),
                            reason,
                        });
                    }
                }
            }
            CXCursor_FunctionDecl if cursor.is_definition() => importer.symbols.expose_mentioned(tokens),
            _ if reason.is_some() => importer.symbols.expose_mentioned(tokens),
            CXCursor_VarDecl if importer.symbols.is_defining(cursor) => {
                let key = importer.symbols.key(cursor);
                importer.define_variable(cursor, key);
                importer.symbols.note_definition(cursor);
                importer.symbols.expose_referenced(cursor.initialiser());
            }
            // Assembly at file scope.
            CXCursor_UnexposedDecl => importer.symbols.distrust_mentioned(tokens),
            _ => {}
        }
    }
    for &tokens in &damage.stray {
        importer.symbols.expose_mentioned(tokens);
    }

    importer.check_layouts(&declarations);
    if request.with_declarations {
        importer.collect_symbols(&declarations);
    }
    let Importer { mut unit, symbols, checks, collector, .. } = importer;
    unit.declarations = collector.map(|collector| collector.found);
    detours::find(&mut unit, &symbols, target)?;
    (unit.exposed, unit.irregular) = symbols.finish();
    unit.exposed.extend(target.has_hooks.then(|| SymbolKey::external("mcount")));
    drop(all_selections);
    Ok(Imported { unit, text: safe_text, checks })
}
