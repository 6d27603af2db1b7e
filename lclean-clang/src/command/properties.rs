//! What holds of any command line.

use super::*;

#[test]
fn fuzz_no_command_keeps_an_output_or_invents_a_word() {
    let samples: [&[u8]; 3] = [
        b"-c a.c -o a.o -I inc -DX=1 -MD -MF a.d -Wp,-MMD,b.d,-DY -x c - -x none b.s -Xclang -load -Xclang p.so",
        b"--output=a -include a.h -Xpreprocessor -P -isystem/usr -std=c99 --param x=1 -Wl,-z,now -lm a.o -xc++ b -S",
        b"@arguments -include-pch a.h.pch -fno-builtin -save-temps=obj --sysroot / -target arm -- -a.c -E",
    ];
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.c"), "").unwrap();
    std::fs::write(folder.path().join("arguments"), "-O2 '-DQ=a b' a.c").unwrap();
    lclean_fuzz::each_variation(&samples, |line| {
        let line = String::from_utf8_lossy(line);
        // No such program exists, so nothing is run.
        let words: Vec<String> = ["./no-compiler"].into_iter().chain(line.split(' ')).map(String::from).collect();
        let Ok(invocation) = Invocation::parse(&words, folder.path()) else { return };
        let Ok(compilation) = invocation.compilation(folder.path(), "a.c".as_ref()) else { return };
        for flag in &compilation.flags {
            assert!(!["-o", "-MD", "-MF", "-c", "-P"].contains(&flag.words[0].as_str()), "{flag:?}");
        }
        let is_given = |word: &str| line.contains(word) || word.starts_with("-Wp,") || line.contains("@arguments");
        assert!(compilation.words().all(is_given), "{compilation:?}");
    });
}
