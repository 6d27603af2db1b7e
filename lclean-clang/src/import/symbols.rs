//! Functions and variables of static duration: their identity, their attributes, and who else can reach them.

use std::collections::BTreeSet;

use clang_sys::*;
use lclean_core::tree::{Span, Symbol, SymbolKey, Type};
use rustc_hash::FxHashMap;

use super::Refusal;
use super::extensions::{Attribute, Extensions};
use crate::ffi::Cursor;
use crate::target::is_parallel;
use crate::text::{Preprocessed, in_utf8, is_name};

/// With these, the linker or the loader decides what a name stands for.
const IRREGULAR: [&str; 12] = [
    "copy",
    "symver",
    "weak",
    "weak_import",
    "weakref",
    "alias",
    "ifunc",
    "asm",
    "common",
    "naked",
    "noinit",
    "persistent",
];
/// With these, something other than the code uses the symbol.
const USED_ELSEWHERE: [&str; 8] =
    ["externally_visible", "used", "retain", "constructor", "destructor", "section", "interrupt", "signal"];
/// The C and terminal libraries write these, and old programs define them without including a header.
const LIBRARY_VARIABLES: &str = "errno h_errno environ optarg opterr optind optopt optreset suboptarg daylight timezone \
    tzname getdate_err signgam stdin stdout stderr error_message_count program_invocation_name \
    program_invocation_short_name re_syntax_options loc1 loc2 locs rpc_createerr svc_fdset svc_pollfd svc_max_pollfd \
    svcauthdes_stats PC UP BC ospeed LINES COLS";
const RETURNS_TWICE: [&str; 7] =
    ["setjmp", "sigsetjmp", "savectx", "vfork", "getcontext", "swapcontext", "builtin_setjmp"];

pub(super) struct Symbols<'a, 'u> {
    text: &'a Preprocessed<'a>,
    extensions: &'a Extensions,
    unit_name: &'a str,
    /// The declarations at file scope of each name.
    declared: FxHashMap<Vec<u8>, Vec<Cursor<'u>>>,
    /// Static locals, by declaration.
    locals: FxHashMap<usize, SymbolKey>,
    /// By the name of their function, which several definitions can share.
    local_counts: FxHashMap<String, usize>,
    asked: BTreeSet<SymbolKey>,
    exposed: BTreeSet<SymbolKey>,
    irregular: BTreeSet<SymbolKey>,
    /// The external functions that the project's code calls or points to.
    used_functions: BTreeSet<String>,
}

impl<'a, 'u> Symbols<'a, 'u> {
    pub fn new(
        text: &'a Preprocessed<'a>,
        extensions: &'a Extensions,
        unit_name: &'a str,
        declarations: &[(Cursor<'u>, Span)],
    ) -> Self {
        let mut symbols = Symbols {
            text,
            extensions,
            unit_name,
            declared: FxHashMap::default(),
            locals: FxHashMap::default(),
            local_counts: FxHashMap::default(),
            asked: BTreeSet::new(),
            exposed: BTreeSet::new(),
            irregular: BTreeSet::new(),
            used_functions: BTreeSet::new(),
        };
        let named = || {
            declarations.iter().filter(|(cursor, _)| [CXCursor_FunctionDecl, CXCursor_VarDecl].contains(&cursor.kind()))
        };
        for &(cursor, _) in named() {
            symbols.declared.entry(cursor.name().into_bytes()).or_default().push(cursor);
        }
        for &(cursor, _) in named() {
            if is_system(text, cursor) {
                symbols.note_system_declaration(cursor);
            } else {
                symbols.note_attributes(cursor);
            }
        }
        for &(next, pragma) in &text.pragmas {
            if pragma.starts_with(b"weak") || pragma.starts_with(b"redefine_extname") {
                symbols.distrust_words(pragma);
                symbols.distrust_words(&text.with_macros_expanded(pragma, next).unwrap_or_default());
            } else if is_parallel(pragma) {
                for word in words(pragma) {
                    symbols.exposed.insert(symbols.key_of_name(&word));
                }
            }
        }
        symbols
    }

    pub fn key(&self, declaration: Cursor) -> SymbolKey {
        match self.locals.get(&declaration.identity()) {
            Some(&key) => key,
            None if declaration.is_external() => SymbolKey::external(&declaration.name()),
            None => SymbolKey::internal(self.unit_name, &declaration.name()),
        }
    }

    /// A name that the file does not declare may still be an external symbol.
    pub fn key_of_name(&self, name: &[u8]) -> SymbolKey {
        let known = self.declared.get(name).map(|all| self.key(all[0]));
        known.unwrap_or_else(|| SymbolKey::external(&String::from_utf8_lossy(name)))
    }

    pub fn declare_local(&mut self, declaration: Cursor<'u>, function: &str) -> SymbolKey {
        let count = self.local_counts.entry(function.into()).and_modify(|count| *count += 1).or_default();
        let key = SymbolKey::internal(self.unit_name, &format!("{function} {count}"));
        self.locals.insert(declaration.identity(), key);
        self.note_attributes(declaration);
        key
    }

    pub fn symbol(&mut self, declaration: Cursor<'u>, ty: Type) -> Symbol {
        let (name, key) = (declaration.name(), self.key(declaration));
        let all = [self.redeclarations(declaration), &[declaration]].concat();
        let attributes: Vec<(String, Span)> = all.iter().flat_map(|&each| self.attributes(each)).collect();
        let has = |wanted: &str| attributes.iter().any(|(name, _)| name == wanted);
        // The label may name a function that the project defines.
        for &(_, label) in attributes.iter().filter(|(name, _)| name == "asm") {
            self.expose_mentioned(label);
        }
        self.expose_callee_of_builtin(name.as_bytes());
        self.note_use(declaration);
        let clang_type = declaration.ty();
        // With another result type, the attribute could belong to a returned function pointer.
        let typed_no_return = clang_type.result().kind() != CXType_Pointer
            && clang_type.is_function()
            && clang_type.spelling().ends_with("__attribute__((noreturn))");
        if has("weak") || has("weakref") {
            self.irregular.insert(key);
        }
        Symbol {
            key,
            ty,
            weak: self.irregular.contains(&key),
            system: all.iter().any(|&each| is_system(self.text, each)),
            no_return: typed_no_return || has("noreturn") || has("Noreturn"),
            elidable: has("const") || has("pure"),
            returns_twice: has("returns_twice") || RETURNS_TWICE.contains(&name.trim_start_matches('_')),
            name,
        }
    }

    pub fn is_declared(&self, declaration: Cursor) -> bool {
        !self.redeclarations(declaration).is_empty()
    }

    /// Whether it is declared at file scope, and has not been asked about before.
    pub fn is_new_and_declared(&mut self, declaration: Cursor) -> bool {
        self.is_declared(declaration) && self.asked.insert(self.key(declaration))
    }

    pub fn is_function(&self, name: &[u8]) -> bool {
        self.declared.get(name).is_some_and(|all| all[0].kind() == CXCursor_FunctionDecl)
    }

    /// Whether this is the one declaration of a variable that stands for its definition.
    pub fn is_defining(&self, declaration: Cursor<'u>) -> bool {
        let all = self.redeclarations(declaration);
        let defining =
            all.iter().find(|each| each.initialiser().is_some()).or(all.iter().rfind(|each| !each.is_extern()));
        defining.is_some_and(|each| each.identity() == declaration.identity())
    }

    /// Each attribute's name, without its underscores, and its tokens.
    pub fn attributes(&self, declaration: Cursor) -> Vec<(String, Span)> {
        let named = |attribute: Cursor| {
            let tokens = self.text.tokens_in(attribute.bytes());
            if attribute.kind() == CXCursor_AsmLabelAttr {
                // libclang's extent is that of the first string, and glibc writes `asm("" "name")`.
                let end = (tokens.end..).find(|&token| !self.text.spelling(token).ends_with(b"\""));
                return ("asm".to_string(), Span { end: end.unwrap_or(tokens.end), ..tokens });
            }
            let name = self.text.spellings(tokens).take_while(|word| *word != b"(").last().unwrap_or(b"");
            (String::from_utf8_lossy(name).trim_matches('_').to_string(), tokens)
        };
        declaration.children().into_iter().filter(|child| child.is_attribute()).map(named).collect()
    }

    /// The attributes anywhere in the declaration's statement. libclang drops those that it does not know or that come
    /// after the definition, but gcc obeys them.
    fn written_attributes(&self, declaration: Cursor) -> &'a [Attribute] {
        let [start, name] = [declaration.bytes().start, declaration.location()].map(|at| self.text.token_at(at));
        self.extensions.attributes_in(self.text.with_specifiers(Span { start: start.min(name), end: name }))
    }

    /// An attribute that lclean does not know, on any declaration of the function.
    pub fn objection(&self, definition: Cursor) -> Option<Refusal> {
        let mut written = self.redeclarations(definition).iter().flat_map(|&each| self.written_attributes(each));
        written.find(|attribute| !attribute.is_known).map(Attribute::refusal)
    }

    pub fn note_attributes(&mut self, declaration: Cursor<'u>) {
        let written = self.written_attributes(declaration);
        if written.iter().any(|attribute| !attribute.is_known) {
            self.irregular.insert(self.key(declaration));
        }
        let written = written.iter().map(|attribute| (attribute.name.clone(), attribute.tokens));
        for (name, tokens) in self.attributes(declaration).into_iter().chain(written) {
            let is_placed = name == "section" && declaration.kind() == CXCursor_VarDecl;
            if IRREGULAR.contains(&name.as_str()) || is_placed {
                self.irregular.insert(self.key(declaration));
                self.distrust_mentioned(tokens);
            } else if USED_ELSEWHERE.contains(&name.as_str()) {
                self.exposed.insert(self.key(declaration));
            }
        }
    }

    /// A library may call or change what it declares, whichever unit defines that.
    fn note_system_declaration(&mut self, declaration: Cursor<'u>) {
        self.exposed.insert(self.key(declaration));
        let is_defined = |other: &Cursor| other.is_definition() && !(other.is_inline() && is_system(self.text, *other));
        let is_irregular = |attribute: &Attribute| IRREGULAR.contains(&attribute.name.as_str());
        if declaration.kind() == CXCursor_VarDecl
            || self.redeclarations(declaration).iter().any(is_defined)
            || self.written_attributes(declaration).iter().any(is_irregular)
        {
            self.note_attributes(declaration);
        }
        if declaration.kind() == CXCursor_FunctionDecl && declaration.is_definition() && !declaration.is_inline() {
            self.irregular.insert(self.key(declaration));
        }
        // A function with an `asm` label is still the library's, unless the project takes that detour.
        for (_, label) in self.attributes(declaration).into_iter().filter(|(name, _)| name == "asm") {
            self.expose_mentioned(label);
        }
    }

    /// A library uses the project's definition of a variable whose name it reserves.
    pub fn note_definition(&mut self, variable: Cursor<'u>) {
        let name = variable.name();
        let is_reserved = name.starts_with('_') || LIBRARY_VARIABLES.split_whitespace().any(|known| known == name);
        if variable.is_external() && is_reserved {
            self.exposed.insert(self.key(variable));
        }
    }

    /// For code that is not imported: it may do anything with each symbol that it names.
    pub fn expose_mentioned(&mut self, tokens: Span) {
        let (text, strings) = (self.text, self.text.joined_strings(tokens));
        for word in text.spellings(tokens).chain([&strings[..]]).flat_map(words) {
            self.exposed.insert(self.key_of_name(&word));
            self.expose_callee_of_builtin(&word);
        }
    }

    /// `__builtin_vprintf` may become a call of the project's own `vprintf`.
    fn expose_callee_of_builtin(&mut self, name: &[u8]) {
        self.exposed.extend(name.strip_prefix(b"__builtin_").map(|callee| self.key_of_name(callee)));
    }

    /// For aliases and assembly, which can give a symbol a second name.
    pub fn distrust_mentioned(&mut self, tokens: Span) {
        self.distrust_words(&self.text.joined_strings(tokens));
    }

    fn distrust_words(&mut self, text: &[u8]) {
        for word in words(text) {
            self.irregular.insert(self.key_of_name(&word));
        }
    }

    /// For an initialiser of static duration, which can hold the address of whatever it names.
    pub fn expose_referenced(&mut self, initialiser: Option<Cursor<'u>>) {
        let all = initialiser.into_iter().flat_map(Cursor::subtree);
        for referenced in all.filter(|cursor| cursor.kind() == CXCursor_DeclRefExpr).map(Cursor::referenced) {
            if referenced.kind() != CXCursor_EnumConstantDecl {
                self.exposed.insert(self.key(referenced));
                self.note_use(referenced);
            }
        }
    }

    fn note_use(&mut self, declaration: Cursor) {
        if declaration.kind() == CXCursor_FunctionDecl && declaration.is_external() {
            self.used_functions.insert(declaration.name());
        }
    }

    pub fn used_functions(&self) -> &BTreeSet<String> {
        &self.used_functions
    }

    /// The names in the bodies and the second names that system headers give a function.
    pub fn behind_system_function(&self, name: &[u8]) -> Vec<Vec<u8>> {
        let mut names = Vec::new();
        for &declaration in self.declared.get(name).into_iter().flatten().filter(|&&each| is_system(self.text, each)) {
            let attributes = self.attributes(declaration).into_iter();
            for (_, tokens) in attributes.filter(|(name, _)| IRREGULAR.contains(&name.as_str())) {
                names.extend(words(&self.text.joined_strings(tokens)));
            }
            if declaration.kind() == CXCursor_FunctionDecl && declaration.is_definition() {
                let spellings = self.text.spellings(self.text.tokens_in(declaration.bytes()));
                names.extend(spellings.map(|word| word.strip_prefix(b"__builtin_").unwrap_or(word)).flat_map(words));
            }
        }
        names
    }

    /// The exposed and the irregular symbols.
    pub fn finish(self) -> (Vec<SymbolKey>, Vec<SymbolKey>) {
        (self.exposed.into_iter().collect(), self.irregular.into_iter().collect())
    }

    fn redeclarations(&self, declaration: Cursor) -> &[Cursor<'u>] {
        self.declared
            .get(declaration.name().as_bytes())
            .filter(|_| declaration.has_linkage())
            .map_or(&[], Vec::as_slice)
    }
}

pub(super) fn is_system(text: &Preprocessed, declaration: Cursor) -> bool {
    text.file_of(text.token_at(declaration.location())).system
}

/// The names in a token, which may be a string of assembly. There a `$` may or may not be part of a name.
fn words(text: &[u8]) -> Vec<Vec<u8>> {
    let text = in_utf8(text);
    let after_escapes =
        text.split(|&byte| byte == b'\\').enumerate().map(|(index, part)| part.get(index.min(1)..).unwrap_or(part));
    let whole = after_escapes
        .flat_map(|part| part.split(|&byte| !(byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..))));
    let all = whole.flat_map(|word| word.split(|&byte| byte == b'$').chain(word.contains(&b'$').then_some(word)));
    all.filter(|word| is_name(word)).map(Vec::from).collect()
}
