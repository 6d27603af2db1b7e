//! Splits preprocessed text into its declarations at file scope, by brackets alone.
//!
//! It is far cheaper than a parse. What it cannot make out becomes a part of a larger declaration of no known kind.

use lclean_core::tree::Span;

use super::{Preprocessed, is_name};

pub struct Declaration {
    pub tokens: Span,
    /// The token of its name, if it is plainly a function's definition.
    pub function: Option<u32>,
}

fn is_tag_keyword(word: &[u8]) -> bool {
    matches!(word, b"struct" | b"union" | b"enum")
}

/// Words that can stand where a declared name could.
pub fn is_keyword(word: &[u8]) -> bool {
    let bare = word.strip_prefix(b"__").map_or(word, |rest| rest.strip_suffix(b"__").unwrap_or(rest));
    matches!(
        str::from_utf8(bare).unwrap_or(""),
        "void"
            | "char"
            | "short"
            | "int"
            | "long"
            | "float"
            | "double"
            | "signed"
            | "unsigned"
            | "_Bool"
            | "const"
            | "volatile"
            | "restrict"
            | "static"
            | "extern"
            | "typedef"
            | "inline"
            | "register"
            | "extension"
            | "attribute"
            | "declspec"
            | "asm"
            | "typeof"
            | "_Alignas"
            | "_Atomic"
            | "_Static_assert"
    ) || is_tag_keyword(word)
}

impl Preprocessed<'_> {
    pub fn declarations(&self) -> Vec<Declaration> {
        let (mut found, mut start, count) = (Vec::new(), 0, self.tokens.len() as u32);
        while start < count {
            found.push(self.declaration_at(start));
            start = found[found.len() - 1].tokens.end;
        }
        found
    }

    fn declaration_at(&self, start: u32) -> Declaration {
        // `called` is the name before the last parentheses, and `is_plain` says that no braces came before.
        let (mut at, mut called, mut is_plain, mut has_value) = (start, None, true, false);
        while at < self.tokens.len() as u32 {
            match self.spelling(at) {
                b";" => return Declaration { tokens: Span { start, end: at + 1 }, function: None },
                b"{" if !has_value
                    && self.spelling(at.wrapping_sub(1)) == b")"
                    && let Some(name) = called =>
                {
                    let is_plain = is_plain && !self.spellings(Span { start, end: at }).any(|word| word == b"{");
                    let function = (is_plain && is_name(self.spelling(name))).then_some(name);
                    return Declaration { tokens: Span { start, end: self.after_brackets(at) }, function };
                }
                b"(" => {
                    called = at.checked_sub(1).filter(|&before| !is_keyword(self.spelling(before)));
                    at = self.after_brackets(at);
                }
                word @ (b"{" | b"[") => (at, is_plain) = (self.after_brackets(at), is_plain && word == b"["),
                word => (at, has_value) = (at + 1, has_value || word == b"="),
            }
        }
        Declaration { tokens: Span { start, end: at }, function: None }
    }

    /// The tokens of the variables, functions and typedefs that these declare.
    pub fn declarators(&self, tokens: Span) -> Vec<u32> {
        let (mut names, mut last, mut at, mut in_value) = (Vec::new(), None, tokens.start, false);
        while at < tokens.end {
            match self.spelling(at) {
                b"," | b";" => {
                    names.extend(last.take());
                    in_value = false;
                }
                b"(" if self.spelling(at + 1) == b"*" && !in_value && self.spelling(at.wrapping_sub(1)) != b")" => {}
                b"(" | b"[" | b"{" => at = self.after_brackets(at) - 1,
                b"=" => in_value = true,
                word if !in_value && is_name(word) && !is_keyword(word) && !self.is_tag(at) => last = Some(at),
                _ => {}
            }
            at += 1;
        }
        names
    }

    /// The tokens of the tags and the enumeration constants that these define.
    pub fn tags_and_constants(&self, tokens: Span) -> Vec<u32> {
        let mut names = Vec::new();
        for keyword in (tokens.start..tokens.end).filter(|&at| is_tag_keyword(self.spelling(at))) {
            let mut at = keyword + 1;
            while is_keyword(self.spelling(at)) && self.spelling(at + 1) == b"(" {
                at = self.after_brackets(at + 1);
            }
            if self.spelling(at + 1) == b"{" {
                names.push(at);
                at += 1;
            }
            if self.spelling(keyword) == b"enum" && self.spelling(at) == b"{" {
                let starts_item = |&token: &u32| matches!(self.spelling(token - 1), b"{" | b",");
                names.extend((at + 1..self.after_brackets(at)).filter(starts_item));
            }
        }
        names.retain(|&token| is_name(self.spelling(token)));
        names
    }

    pub fn is_tag(&self, token: u32) -> bool {
        is_tag_keyword(self.spelling(token.wrapping_sub(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_functions_and_names_and_is_not_fooled_by_types_or_values() {
        let text = Preprocessed::scan(
            b"# 1 \"a.h\"\nstruct __attribute__((packed)) { int a; } one, *two = (int[]){1, 2};\n\
              static inline u32 __attribute__((pure)) f(int n) { return n; }\n\
              typedef void (*hook)(int n); enum e { A = 1, B }; int (*g(void))(int) { return 0; }\n",
        );
        let words = |tokens: Vec<u32>| tokens.into_iter().map(|at| text.spelling(at)).collect::<Vec<_>>().join(&b' ');
        let all = text.declarations();
        let functions = all.iter().filter_map(|each| each.function).collect();
        assert_eq!((all.len(), words(functions)), (5, b"f".into()));
        assert_eq!(words([0, 2, 3].iter().flat_map(|&at| text.declarators(all[at].tokens)).collect()), b"one two hook");
        assert_eq!(words(text.tags_and_constants(all[3].tokens)), b"e A B");
    }
}
