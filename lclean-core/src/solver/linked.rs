//! The linked cvc5, behind the same line protocol as a `cvc5` executable.

use std::io::{self, BufRead, Write};

use anyhow::Result;
use cvc5::{InputLanguage, InputParser, Solver, SymbolManager, TermManager};

pub fn version() -> String {
    Solver::new(&TermManager::new()).version()
}

/// Runs the SMT-LIB commands on standard input, whole commands on each line, until it ends.
pub fn serve() -> Result<()> {
    let (mut lines, mut output) = (io::stdin().lock().lines(), io::stdout().lock());
    loop {
        // cvc5's own reset keeps term numbers, and with them a trace of earlier questions.
        let manager = TermManager::new();
        let (mut solver, mut symbols) = (Solver::new(&manager), SymbolManager::new(&manager));
        // Unlike CaDiCaL, it counts every conflict against the step budget.
        solver.set_option("sat-solver", "minisat")?;
        let mut parser = InputParser::new(&mut solver, &mut symbols);
        loop {
            let Some(line) = lines.next().transpose()? else { return Ok(()) };
            if line == "(reset)" {
                break;
            }
            parser.set_str_input(InputLanguage::SmtLib26, &line, "input")?;
            while let Some(command) = parser.next_command()? {
                output.write_all(parser.invoke(&command)?.as_bytes())?;
            }
            output.flush()?;
        }
    }
}
