//! Calls that need not reach the function that they name, as the compiler or a system header puts something in its place.

use std::collections::BTreeSet;

use anyhow::Result;
use lclean_core::tree::{Detour, SymbolKey, Unit};

use super::symbols::Symbols;
use crate::command::is_listed;
use crate::target::Target;

/// LLVM 19's optimiser knows these, though clang need not call them builtins. It also knows variants of them.
const OPTIMISED: &str = "\
    _IO_getc _IO_putc __cxa_* __isoc99_* __kmpc_* __nvvm_reflect __sincospi* __small_* __strdup __strndup __strtok_r \
    access atexit atof atoi atol atoll bcmp bcopy bzero chmod chown clearerr closedir ctermid execl execle execlp \
    execv execvP execve execvp execvpe exp10* fclose fdopen feof ferror fflush ffs* fgetc fgetpos fgets fileno \
    fiprintf flockfile fls* fopen fork fputc fputs fread fseek fseeko fsetpos fstat fstatvfs ftell ftello \
    ftrylockfile funlockfile fwrite getc getchar getenv getitimer getlogin_r getpwnam gets gettimeofday htonl htons \
    imaxabs iprintf isascii lchown llabs lstat memalign memccpy mempcpy memrchr memset_pattern* mkdir mktime ntohl \
    ntohs open opendir pclose perror popen posix_memalign pread putc putchar puts pwrite qsort read readlink \
    reallocf realpath remove rename rewind rmdir setbuf setitimer setvbuf signbit* siprintf stat statvfs stpcpy \
    stpncpy strcasecmp strcoll strdup strlcat strlcpy strncasecmp strndup strnlen strto* system times tmpfile \
    toascii uname ungetc unlink unsetenv utime utimes valloc vec_calloc vec_free vec_malloc vec_realloc wcsnlen \
    write";

pub(super) fn find(unit: &mut Unit, symbols: &Symbols, target: &Target) -> Result<()> {
    let names: BTreeSet<&String> = symbols.used_functions().iter().chain(&unit.defined_names).collect();
    let builtins = builtins_among(names.into_iter().cloned().collect(), target)?;
    for function in unit.functions.iter_mut().map(|each| &mut each.function).filter(|function| function.external) {
        function.replaceable |= builtins.contains(&function.name);
    }
    for name in symbols.used_functions() {
        let (function, mut keys) = (SymbolKey::external(name), all_behind(name, symbols));
        // The unit that defines it may not see the header, or be built without builtins.
        if !keys.is_empty() || builtins.contains(name) && !unit.defined_names.contains(name) {
            keys.insert(function);
        }
        unit.detours.extend(keys.into_iter().map(|if_defined| Detour { function, if_defined }));
    }
    Ok(())
}

/// A compiler may work out a call to a function that it has built in, and never enter the project's definition.
fn builtins_among(mut names: Vec<String>, target: &Target) -> Result<Vec<String>> {
    if names.is_empty() || target.omits_builtins {
        return Ok(vec![]);
    }
    let builtins = target.compilation.builtins_among(&names)?;
    names.retain(|name| builtins.contains(name) || !target.is_gcc && is_optimised(name));
    Ok(names)
}

fn is_optimised(name: &str) -> bool {
    let is_internal_variant = name.starts_with("__") && (name.ends_with("_chk") || name.ends_with("_finite"));
    is_internal_variant || is_listed(OPTIMISED, name.trim_end_matches("_unlocked").trim_end_matches("64"))
}

/// What system headers may turn a call of the function into, in any number of steps.
fn all_behind(function: &str, symbols: &Symbols) -> BTreeSet<SymbolKey> {
    let callee = function.strip_prefix("__builtin_").unwrap_or(function);
    let (mut found, mut pending) = (BTreeSet::new(), symbols.behind_system_function(callee.as_bytes()));
    while let Some(name) = pending.pop() {
        if found.insert(symbols.key_of_name(&name)) {
            pending.extend(symbols.behind_system_function(&name));
        }
    }
    found
}
