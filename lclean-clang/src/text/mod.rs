//! C as text: the preprocessor's output, and its way back to what the user wrote.

mod declarations;
mod lexer;
mod macros;
mod origins;
mod pragmas;
mod preprocessed;
mod renamed;
mod sources;
pub mod spare;

pub use lexer::{in_utf8, is_name, tokens};
pub use origins::Origins;
pub use preprocessed::{Preprocessed, file_names};

#[cfg(test)]
mod tests {
    use lclean_core::tree::Span;

    use super::*;

    /// The user's file, a form feed, and what a preprocessor makes of it.
    const SAMPLES: [&[u8]; 3] = [
        b"char *s = R\"x(\n#define N\n)x\";\n\x0c# 1 \"a.c\"\n#define __clang__ 1\n#define N (M)\n#define M N\n\
          #pragma pack(push, N)\nchar *s = R\"x(\n#define N\n)x\";\n",
        b"int f(int a) {\n  return MAX(a, CAT(1, 2)) + S(x \"y\") + V(a, 3); /* c */\n}\n\x0c# 0 \"a.c\"\n\
          #define MAX(a,b) ((a) > (b) ? (a) : (b))\n#define CAT(a,b) a ## b\n#define S(x) #x\n\
          #define V(a,...) g(a __VA_OPT__(,) __VA_ARGS__)\n# 1 \"a.c\"\nint f(int a) {\n  \
          return ((a) > (12) ? (a) : (12)) + \"x \\\"y\\\"\" + g(a, 3);\n}\n#undef S\n",
        b"#line 7 \"gone.y\"\nint L;\n\x0c# 1 \"a.c\"\n#define L L\n# 1 \"a.c\" 1\nenum e { A = 1 };\n#pragma pack(1)\n\
          static inline int g(void) { return A; }\nstatic int h(int (*p)[2]) { return g(); }\n# 7 \"gone.y\" 2\nint L;\n",
    ];

    #[test]
    fn fuzz_every_token_of_any_text_gets_a_place() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        lclean_fuzz::each_variation(&SAMPLES, |input| {
            let (written, output) = input.split_at(input.iter().position(|&byte| byte == 0x0c).map_or(0, |at| at + 1));
            std::fs::write(folder.join("a.c"), written).unwrap();
            let mut text = Preprocessed::scan(output);
            text.omit_spares(folder, lclean_core::Digest::of(&()), &[]);
            text.undo_renames_to_missing_files(folder);
            let all = Span { start: 0, end: text.tokens.len() as u32 };
            if all.end > 0 {
                let source = Origins::trace(&text, folder, folder).source(all);
                assert_eq!(source.tokens.len(), text.tokens.len());
                assert!(source.tokens.iter().all(|token| source.written.get(token.written.range()).is_some()));
            }
        });
    }
}
