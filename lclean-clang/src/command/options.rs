//! What lclean knows of compiler options. In each list the entries are apart by white space, and `*` ends a prefix.

use super::Flag;

/// Options whose value is the next argument. The driver is asked about any other.
pub(super) const SEPARATE: &str = "-o -x -I -D -U -A -B -F -L -l -T -u -z -e -include -imacros -include-pch -isystem \
    -iquote -idirafter -iprefix -iwithprefix -iwithprefixbefore -isysroot -imultilib --sysroot -Xpreprocessor -Xclang \
    -Xassembler -Xlinker -target -arch --param -mllvm -specs -MF -MT -MQ -MJ -aux-info -dumpdir -dumpbase \
    -dumpbase-ext -wrapper -gcc-toolchain -resource-dir -framework -serialize-diagnostics --serialize-diagnostics \
    -dependency-file --output --include --define-macro --undefine-macro --include-directory -load -plugin -add-plugin \
    --language";
/// Options that never take the next argument, which saves asking.
pub(super) const JOINED: &str = "-c -E -S -w -g* -O* -W* -I* -D* -U* -L* -l* -M* -fPI* -fpi* -shared -static -pthread";

/// Options that write files or change the form of the preprocessor's output.
const SIDE_OUTPUTS: &str = "-M* -save-temps* --save-temps* -include-pch -emit-pch -fpch-* -Winvalid-pch -Werror* \
    -pedantic-errors -P -C -CC -dM -dD -dN -dI -dU -H -v -fdirectives-only -frewrite-includes -fuse-line-directives \
    -fminimize-whitespace -fdebug-cpp -fsyntax-only --coverage -coverage -ftest-coverage -fprofile-* -fcoverage-* \
    -fstack-usage -fdump-* -fcallgraph-info* -fopt-info* -fsave-optimization-record* -ftime-trace* -time* -aux-info \
    -dump* -serialize-diagnostics --serialize-diagnostics -dependency-file -fdiagnostics-format* \
    -fdiagnostics-add-output* -fcolor-diagnostics -fdiagnostics-color* -fanalyzer -gsplit-dwarf \
    -gen-cdb-fragment-path* -fmodules* -Wa,-a* -wrapper --write-dependencies --write-user-dependencies";
/// Those among them that also define a macro, and so must reach the preprocessor.
const PROFILING: &str = "-fprofile-instr-generate* -fprofile-generate*";
/// Options that load code. lclean never passes them on, and cannot tell what they would have done.
const PLUGINS: &str = "-fplugin* -fpass-plugin* -load -plugin* -add-plugin";
/// Options that cut the compiler's errors short or wrap them. They are dropped too, as each error can be a failed check.
const HIDING_ERRORS: &str = "-Wfatal-errors* -fmax-errors* -ferror-limit* -fmessage-length*";
/// Options that have done their work once the text is preprocessed.
const PREPROCESSING: &str = "-I* -D* -U* -A* -i* -Wp,* -Xpreprocessor -nostdinc --include* --imacros* --define-macro* \
    --undefine-macro* -finput-charset*";
const LINKING: &str =
    "-l* -L* -Wl,* -Xlinker -T* -u -z -e -shared -static* -rdynamic -pie -no-pie -nostdlib -nostartfiles -framework";
/// Options whose output describes the user's source, and must not be written again for the instrumented text.
pub(super) const ABOUT_THE_SOURCE: &str = "-M* -Wp,-M* --write-dependencies --write-user-dependencies -save-temps* \
    --save-temps* -Werror* -pedantic-errors -H -v -fanalyzer -gen-cdb-fragment-path* -serialize-diagnostics \
    --serialize-diagnostics -fdiagnostics-format* -fdiagnostics-add-output* -aux-info -include-pch";

/// Options that leave the meaning of C alone, or whose effect shows in the macros, the layouts or the driver's own
/// account of the command. Options of the target (`-m`) are among the latter.
const UNDERSTOOD: &str = "-W* -w -g* -O* -m* -R* -Q* -B* -F* -std* --std* -ansi --ansi -pedantic* --pedantic* -pipe \
    -pthread -p -pg -s -r -undef -trigraphs -traditional-cpp -nostd* -nodefaultlibs -nolibc --no-* --param* --sysroot* \
    -target --target* -arch --gcc-* -gcc-toolchain -resource-dir* -specs* --specs* --config* -Xassembler -EB \
    -EL -G* -no-canonical-prefixes -no-integrated-* -integrated-as -rtlib* --rtlib* --unwindlib* -stdlib* --ld-path* \
    --start-no-unused-arguments --end-no-unused-arguments --debug* --optimize* --all-warnings --extra-warnings";
/// The same for the options that start with `-f` or `-fno-`, without that.
const UNDERSTOOD_FEATURES: &str = "PIC PIE pic pie plt addrsig aggressive-loop-* align-* allow-store-data-races asm \
    asynchronous-unwind-tables auto-* blocks branch-* builtin* caller-saves canonical-* caret-diagnostics cf-protection* \
    code-hoisting combine-* common compare-* conserve-stack constant-* cprop-* crash-* crossjumping cse-* \
    data-sections dce debug-* defer-pop delete-null-pointer-checks devirtualize* diagnostics-* direct-access-* \
    dollars-in-identifiers dse dwarf* early-inlining elide-* eliminate-* emit-* emulated-tls exceptions expensive-* \
    extended-identifiers fast-math fat-lto-objects file-* finite-math-only fixed-* call-* float-store forward-propagate \
    fp-contract* freestanding function-* gcse* gnu* graphite* guess-* hardened harden-* hoist-* honor-* hosted ident \
    if-conversion* inline* indirect-inlining instrument-function* integrated-* ipa-* ira-* isolate-* ivopts \
    jump-tables keep-* lax-vector-conversions leading-underscore limit-* live-* loop-* lto* macro-* math-errno \
    merge-* modulo-sched* move-* ms-extensions omit-* openacc openmp* optimize-* pack-struct* partial-inlining \
    patchable-* pcc-struct-return peel-loops peephole* permissive predictive-* prefetch-* printf-return-value \
    random-seed* record-* ree reg-struct-return rename-registers reorder-* rerun-* rounding-math rtti sanitize* sched* \
    section-anchors semantic-interposition short-enums short-wchar show-* shrink-wrap* signaling-nans signed-char \
    signed-bitfields single-precision-constant slp-vectorize spell-checking* split-* ssa-* stack-* standalone-debug \
    store-merging strict-* thread-jumps threadsafe-statics tls-* toplevel-reorder tracer track-* trampolines \
    trapping-math trapv tree-* trigraphs trivial-auto-var-init* unique-* unit-at-a-time unroll-* unsafe-math-* \
    unsigned-char unswitch-loops unwind-tables use-* var-tracking* vect* verbose-asm visibility* vrp web \
    whole-program working-directory wrapv* zero-* associative-math reciprocal-math signed-zeros approx-func \
    excess-precision* cx-* color-diagnostics profile-* test-coverage bracket-depth* tabstop*";

pub fn is_listed(list: &str, option: &str) -> bool {
    list.split_ascii_whitespace()
        .any(|entry| entry.strip_suffix('*').map_or(entry == option, |prefix| option.starts_with(prefix)))
}

/// The option that a word starts with, if its value is a path to search or to include.
pub fn path_option(word: &str) -> Option<&'static str> {
    let options = ["-I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros"];
    options.into_iter().find(|option| word.starts_with(option) && word != "-include-pch")
}

/// The option itself, also where another hands it to a later stage.
pub(super) fn name_of(words: &[String]) -> &str {
    match words {
        [first, inner, ..] if first == "-Xclang" || first == "-Xpreprocessor" => inner,
        _ => &words[0],
    }
}

/// The options of the compiler proper that these words hand to the preprocessor. Both are one program, which obeys them,
/// but the driver withholds them once the text is preprocessed.
pub(super) fn passed_to_compiler(words: &[String]) -> impl Iterator<Item = &str> {
    let list = match words {
        [first, option] if first == "-Xpreprocessor" => vec![option.as_str()],
        _ => words[0].strip_prefix("-Wp,").map_or(vec![], |list| list.split(',').collect()),
    };
    list.into_iter().filter(|option| {
        is_listed("-f* -m* -O* -std=*", option)
            && !is_dropped(option)
            && ![PREPROCESSING, PLUGINS].iter().any(|list| is_listed(list, option))
    })
}

impl Flag {
    /// `None` if the option has no bearing on what the code means.
    pub(super) fn of(words: &[String]) -> Option<Flag> {
        if let Some(list) = words[0].strip_prefix("-Wp,") {
            let mut parts = list.split(',');
            let mut kept = vec!["-Wp"];
            let mut own: Vec<String> = passed_to_compiler(words).map(String::from).collect();
            while let Some(part) = parts.next() {
                if matches!(part, "-MD" | "-MMD" | "-MF" | "-MT" | "-MQ") {
                    parts.next();
                } else if !is_dropped(part) && !is_listed(PLUGINS, part) {
                    kept.push(part);
                }
            }
            let preprocessing = own.is_empty();
            own.extend((kept.len() > 1).then(|| kept.join(",")));
            return (!own.is_empty()).then_some(Flag { words: own, preprocessing });
        }
        if let Some(option) = passed_to_compiler(words).next() {
            return Some(Flag { words: vec![option.into()], preprocessing: false });
        }
        if let [option, compiled] = words
            && option == "-include-pch"
        {
            let header = compiled.trim_end_matches(".pch").trim_end_matches(".gch");
            return Some(Flag { words: vec!["-include".into(), header.into()], preprocessing: true });
        }
        if is_listed(PROFILING, &words[0]) {
            return Some(Flag { words: words.to_vec(), preprocessing: true });
        }
        let option = name_of(words);
        let is_kept = !is_dropped(option) && !is_listed(LINKING, option);
        let preprocessing = is_listed(PREPROCESSING, option) || words[0] == "-Xpreprocessor";
        is_kept.then(|| Flag { words: words.to_vec(), preprocessing })
    }

    pub(crate) fn loads_code(&self) -> bool {
        is_listed(PLUGINS, name_of(&self.words))
    }

    pub(crate) fn profiles(&self) -> bool {
        is_listed(PROFILING, &self.words[0])
    }

    /// Whether lclean knows what it does to the meaning of C.
    pub(crate) fn is_understood(&self) -> bool {
        let option = name_of(&self.words);
        match option.strip_prefix("-fno-").or(option.strip_prefix("-f")) {
            _ if self.preprocessing => true,
            Some(feature) => is_listed(UNDERSTOOD_FEATURES, feature),
            None => is_listed(UNDERSTOOD, option) && option != "-mllvm",
        }
    }
}

fn is_dropped(option: &str) -> bool {
    is_listed(SIDE_OUTPUTS, option) || is_listed(HIDING_ERRORS, option)
}
