//! Stands something in for each function and variable that the unit uses and does not define.

use std::collections::BTreeSet;

use lclean_core::tree::Type;
use lclean_core::tree::declarations::Shape;

use super::Test;
use crate::case::spelling::{Speller, parameter_list};
use crate::library::TEST_VERSIONS;
use crate::machine::Stub;
use crate::program::{Meaning, Program};

pub fn render(program: &Program, tests: &[Test]) -> String {
    let used: BTreeSet<Stub> = tests.iter().flat_map(|test| test.case.stubs.iter().copied()).collect();
    let (mut variables, mut functions, mut unused) = (Vec::new(), Vec::new(), Vec::new());
    let mut globals: Vec<_> =
        program.globals.iter().enumerate().filter(|(_, global)| !global.declared.is_defined).collect();
    globals.sort_by_key(|(_, global)| &global.declared.name);
    for (index, global) in globals {
        let (name, symbol) = (&global.declared.name, &global.declared.symbol);
        let replace = format!("REPLACE({symbol}, stub_{name});\n");
        match global.meaning {
            Meaning::Undefined if global.declared.is_needed => {
                variables.push(replace + &variable(program, index, tests))
            }
            Meaning::Stub { returns, .. } if used.contains(&Stub::Global(index)) => {
                functions.push(replace + &function(program, Stub::Global(index), returns))
            }
            Meaning::Stub { .. } => unused.push(format!("REPLACE({symbol}, support_unexpected);\n")),
            Meaning::Library(_) => {
                let plain = name.strip_prefix("__builtin_").unwrap_or(name);
                let own = TEST_VERSIONS
                    .contains(&plain)
                    .then(|| format!("REPLACE({plain}, support_{});\n", plain.trim_start_matches('_')));
                variables.extend(own.filter(|line| !variables.contains(line)));
            }
            _ => {}
        }
    }
    let is_extra =
        |stub: &&Stub| !matches!(stub, Stub::Global(global) if !program.globals[*global].declared.is_defined);
    functions.extend(used.iter().filter(is_extra).map(|&stub| function(program, stub, true)));
    let unused = (!unused.is_empty()).then(|| format!("/* No test calls these. */\n{}", unused.concat()));
    let parts = [variables.concat()].into_iter().chain(functions).chain(unused);
    parts.filter(|part| !part.is_empty()).map(|part| format!("\n{part}")).collect()
}

fn variable(program: &Program, global: usize, tests: &[Test]) -> String {
    let (declared, types) = (program.globals[global].declared, program.declarations);
    let needed =
        tests.iter().filter_map(|test| test.case.extents.get(&global)).max().map_or(1, |&bytes| bytes.max(1) as u64);
    let name = format!("stub_{}", declared.name);
    let declaration = match types[declared.ty].shape {
        Shape::Array { element, length: None } => types
            .size(element)
            .and_then(|size| Speller(types).declare(element, &format!("{name}[{}]", needed.div_ceil(size)))),
        _ => types.size(declared.ty).and_then(|_| Speller(types).declare(declared.ty, &name)),
    };
    let size = types.size(declared.ty).unwrap_or(needed);
    let declaration = declaration.unwrap_or(format!("unsigned char {name}[{size}] SUPPORT_ALIGNED"));
    format!("{}{declaration};\n", if declared.is_thread_local { "__thread " } else { "" })
}

fn function(program: &Program, stub: Stub, returns: bool) -> String {
    let (speller, name) = (Speller(program.declarations), program.stub_name(stub));
    let Some(signature) = program.signature(stub) else { return String::new() };
    let declare = |ty, inner: &str| speller.declare(ty, inner).unwrap_or(format!("int {inner}"));
    let (mut parameters, mut outputs) = (Vec::new(), Vec::new());
    for (number, &ty) in (1..).zip(&signature.parameters) {
        parameters.push(declare(ty, &format!("arg{number}")));
        let is_output = matches!(speller.0[ty].shape, Shape::Pointer { to, is_const: false, .. } if speller.0.signature(to).is_none());
        outputs.push(if is_output { format!("arg{number}") } else { "NULL".into() });
    }
    while outputs.pop_if(|last| last == "NULL").is_some() {}
    let outputs: String = outputs.iter().map(|output| format!(", {output}")).collect();
    let body = match speller.0[signature.result].value {
        _ if !returns => format!("  support_exit(\"{name}\");\n"),
        Type::Void => format!("  ANSWER({name}, NULL{outputs});\n"),
        _ => format!(
            "  {} = {{0}};\n  ANSWER({name}, &result{outputs});\n  return result;\n",
            declare(signature.result, "result")
        ),
    };
    format!(
        "{} {{\n{body}}}\n",
        declare(signature.result, &format!("stub_{name}({})", parameter_list(parameters, signature.is_variadic)))
    )
}
