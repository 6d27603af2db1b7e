//! Where a function's nodes are, both in the preprocessed text and in the user's files.

use serde::{Deserialize, Serialize};

use super::{ExprId, StmtId};

/// A half-open range: of tokens for a node, of bytes for a token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn union(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// An index into [`Source::files`].
    pub file: u16,
    pub line: u32,
    pub column: u32,
}

/// A token of the preprocessed function.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Token {
    /// Its bytes in [`Source::expanded`].
    pub expanded: Span,
    /// In [`Source::written`]: the token itself, or the innermost macro use that the user wrote and that made it.
    pub written: Span,
    pub position: Position,
    /// The innermost macro use that it passed through, as an index into [`Source::macro_uses`].
    pub macro_use: Option<u32>,
    pub author: Author,
}

/// Where a token is spelled out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Author {
    /// In the function, be it as an argument of a macro.
    #[default]
    Function,
    ProjectMacro,
    /// In a macro of a system header or of the compiler.
    SystemMacro,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MacroUse {
    pub name: String,
    /// That of its name.
    pub author: Author,
    pub parent: Option<u32>,
    pub written: Span,
    pub position: Position,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Source {
    /// Paths relative to the project root. The first is the file that physically holds the function.
    pub files: Vec<String>,
    /// Where the function starts in the unit's preprocessed text.
    pub offset: u32,
    /// The preprocessed text.
    pub expanded: Vec<u8>,
    /// The user's text on one line, without comments.
    pub written: String,
    pub tokens: Vec<Token>,
    pub macro_uses: Vec<MacroUse>,
    /// The token that names the function.
    pub name: u32,
    pub exprs: Vec<Span>,
    pub stmts: Vec<Span>,
    /// By expression.
    pub integer_names: Vec<IntegerName>,
}

/// Tells apart the integer types of one size and sign, which matters only to code that is printed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum IntegerName {
    BySize,
    Char,
    Long,
    LongLong,
}

const LONGEST_TEXT: usize = 160;

impl Source {
    pub fn of_expr(&self, id: ExprId) -> Span {
        self.exprs[id.index()]
    }

    pub fn of_stmt(&self, id: StmtId) -> Span {
        self.stmts[id.index()]
    }

    /// The line of the function's name, and that of its end.
    pub fn lines(&self) -> (u32, u32) {
        let first = self.tokens[self.name as usize].position.line;
        (first, self.tokens.last().map_or(first, |last| last.position.line.max(first)))
    }

    pub fn file(&self, position: Position) -> &str {
        &self.files[usize::from(position.file)]
    }

    pub fn spelling(&self, token: u32) -> &[u8] {
        &self.expanded[self.tokens[token as usize].expanded.range()]
    }

    /// The macro uses around a token, innermost first.
    pub fn macros_at(&self, token: u32) -> impl Iterator<Item = &MacroUse> {
        let get = |index: Option<u32>| index.map(|index| &self.macro_uses[index as usize]);
        std::iter::successors(get(self.tokens[token as usize].macro_use), move |inner| get(inner.parent))
    }

    /// The outermost macro use that expands to just these tokens, apart from parentheses around them.
    pub fn whole_use(&self, span: Span) -> Option<&MacroUse> {
        self.macros_at(span.start).filter(|used| self.is_within(span, used) && !self.goes_beyond(span, used)).last()
    }

    /// Whether the tokens are a mere part of what a system header's macro expands to, and not just its argument.
    pub fn is_inside_system_macro(&self, span: Span) -> bool {
        let mut own = (span.start..span.end).take(LONGEST_TEXT);
        own.any(|token| {
            let used = || self.macros_at(token).find(|used| used.author != Author::SystemMacro);
            self.tokens[token as usize].author == Author::SystemMacro
                && used().is_some_and(|used| self.is_within(span, used) && self.goes_beyond(span, used))
        })
    }

    pub fn passes_through(&self, token: u32, used: &MacroUse) -> bool {
        self.macros_at(token).any(|other| std::ptr::eq(other, used))
    }

    fn is_within(&self, span: Span, used: &MacroUse) -> bool {
        self.passes_through(span.start, used) && self.passes_through(span.end - 1, used)
    }

    fn goes_beyond(&self, span: Span, used: &MacroUse) -> bool {
        self.neighbours(span).any(|token| self.passes_through(token, used))
    }

    /// The tokens before and after, beyond any parentheses.
    fn neighbours(&self, span: Span) -> impl Iterator<Item = u32> {
        let before = (0..span.start).rev().find(|&token| self.spelling(token) != b"(");
        let after = (span.end..self.tokens.len() as u32).find(|&token| self.spelling(token) != b")");
        before.into_iter().chain(after)
    }

    /// Changes with the function's text, its layout and its macros, but not with its place in the file.
    pub fn digest(&self) -> crate::Digest {
        let first = self.lines().0;
        let token = |token: &Token| {
            (token.written.start, token.position.line.wrapping_sub(first), token.author, token.macro_use)
        };
        let names: Vec<&str> = self.macro_uses.iter().map(|used| used.name.as_str()).collect();
        crate::Digest::of(&(&self.written, self.tokens.iter().map(token).collect::<Vec<_>>(), names))
    }

    /// The first token from `token` on that is not a closing parenthesis: the operator after a left operand.
    pub fn operator_after(&self, token: u32) -> u32 {
        (token..self.tokens.len() as u32).find(|&token| self.spelling(token) != b")").unwrap_or(token - 1)
    }

    /// Where the user's text of a node starts.
    pub fn position(&self, span: Span) -> Position {
        self.extent(span).1
    }

    /// The number of characters in the user's text of a node.
    pub fn length(&self, span: Span) -> usize {
        self.written[self.extent(span).0.range()].chars().take(LONGEST_TEXT).count()
    }

    /// A node in the user's spelling. A part of a macro's body is shown expanded, followed by the macro's use.
    pub fn text(&self, span: Span) -> String {
        let (written, _) = self.extent(span);
        let own = shorten(self.written[written.range()].chars());
        if !self.is_part_of_macro(span, written) {
            return own;
        }
        let name = own.split('(').next().unwrap_or(&own);
        let is_one_use = self.tokens[span.range()].iter().any(|token| token.written == written);
        format!("{} in {}", self.expanded_text(span), if is_one_use { name.trim() } else { &own })
    }

    fn expanded_text(&self, span: Span) -> String {
        let mut text = Vec::new();
        for token in (span.start..span.end).take(LONGEST_TEXT + 1) {
            let (before, this) = (self.spelling(token.saturating_sub(1)), self.spelling(token));
            let is_name = before.last().is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
            // Spacing is made up here, because that of the preprocessor differs between compilers.
            let tight = matches!(before, b"(" | b"[" | b"." | b"->" | b"!" | b"~")
                || matches!(this, b")" | b"[" | b"]" | b"." | b"->" | b"," | b";")
                || (is_name && matches!(this, b"(" | b"++" | b"--"));
            if token > span.start && !tight {
                text.push(b' ');
            }
            text.extend(this);
        }
        shorten(String::from_utf8_lossy(&text).chars())
    }

    /// The user's text that covers the tokens, widened over any macro use that an end sticks out of.
    fn extent(&self, span: Span) -> (Span, Position) {
        let ends = [span.start, span.end - 1];
        let inside_macro = self.tokens[span.start as usize].macro_use.is_some();
        // Outside a macro the tokens are in order, so the ends suffice.
        let looked_at = if inside_macro { span.range().len().min(LONGEST_TEXT) } else { 1 };
        let mut tokens = self.tokens[span.range()].iter().take(looked_at).chain([&self.tokens[ends[1] as usize]]);
        let mut extent = tokens.next().map(|token| (token.written, token.position)).unwrap_or_default();
        let widen = |extent: &mut (Span, Position), written: Span, position| {
            *extent = (extent.0.union(written), if written.start < extent.0.start { position } else { extent.1 });
        };
        for token in tokens {
            widen(&mut extent, token.written, token.position);
        }
        for used in ends.into_iter().flat_map(|token| self.macros_at(token)) {
            if !used.written.contains(extent.0) {
                widen(&mut extent, used.written, used.position);
            }
        }
        extent
    }

    fn is_part_of_macro(&self, span: Span, written: Span) -> bool {
        let has_body_token = || {
            let mut inside = (span.start..span.end).take(LONGEST_TEXT);
            inside.any(|token| self.macros_at(token).any(|used| written.contains(used.written)))
        };
        self.neighbours(span).any(|token| written.contains(self.tokens[token as usize].written)) && has_body_token()
    }
}

fn shorten(mut text: impl Iterator<Item = char>) -> String {
    let mut short: String = text.by_ref().take(LONGEST_TEXT).collect();
    if text.next().is_some() {
        short.push('…');
    }
    short
}
