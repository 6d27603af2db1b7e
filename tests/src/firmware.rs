//! Coverage on targets without an operating system.

use crate::support::{Project, Report};

const QEMU: &str = "timeout 60 qemu-system-arm -M lm3s6965evb -nographic -no-reboot -nic none";
const BUILD: &str = "make -s CC='lclean cc arm-none-eabi-gcc'";
const DUMP: &str = "void lclean_dump(void (*put)(int));";

fn open(report: &Report) -> Vec<&str> {
    let is_open = |label: &&serde_json::Value| label["status"] == "kept" && label["covered"] == false;
    report.labels().iter().filter(is_open).map(|label| label["objective"].as_str().unwrap()).collect()
}

#[test]
fn the_example_goes_from_make_to_a_justification_with_nothing_open() {
    let project = Project::example("firmware");
    project.ok("timeout 60 make -s check && ! grep lclean serial.log");
    project.ok("timeout 60 make -s justification").omits("without instrumentation");
    let page = project.read("justification.html");
    for text in [
        "No objective is open",
        "speed &gt; TOP_SPEED is true and decides",
        "if (rate &gt; PUMP_TOP_RATE) rate = PUMP_TOP_RATE;",
        "only a fault of the memory",
        "-mcpu=cortex-m3",
        "No second solver",
        "not a certification",
    ] {
        assert!(page.contains(text), "no {text:?} in\n{page}");
    }
    // The same from the emulator's own output. The timer's handler is among what is covered.
    let report = project.ok(&format!("lclean cover --format json -- {QEMU} -kernel firmware.elf </dev/null")).report();
    assert_eq!(open(&report), [""; 0]);
    assert_eq!(report.label("silent_ticks < PUMP_PATIENCE alone changes the outcome")["covered"], true);
}

#[test]
fn a_damaged_log_or_one_of_another_build_is_reported_and_adds_nothing() {
    let project = Project::example("firmware");
    project.ok(&format!("timeout 60 {BUILD} check"));
    project
        .run("head -n -1 serial.log >cut.log; lclean cover --import cut.log")
        .exits(2)
        .says("cut.log: line 4: the log ends");
    project
        .run("sed '4s/0000/0100/' serial.log >run.log; lclean cover --import run.log")
        .exits(2)
        .says("run.log: line 4");
    project.run("lclean cover --import firmware.elf").exits(2).says("firmware.elf");
    assert_eq!(project.ok("lclean cover --format json").report().having("covered", true), [""; 0]);

    // A whole dump counts, and the damaged one beside it keeps the gate shut until the log is whole.
    project
        .run("cat cut.log serial.log >a.log; lclean cover --import a.log --fail-under 100")
        .exits(1)
        .says("1 dump left out");
    project.ok(r"sed 's/^/[0.01] /; s/$/\r\nnoise\r/' serial.log >a.log; lclean cover --import a.log --fail-under 100");

    project.edit("pump.c", "TOP_SPEED = 50000", "TOP_SPEED = 50001");
    let other = project.ok(&format!("{BUILD} && lclean cover --import serial.log --format json")).says("older build");
    assert_eq!(other.report().having("covered", true), [""; 0]);
}

#[test]
fn a_dump_of_memory_gives_the_same_even_if_the_start_up_code_is_instrumented() {
    let project = Project::example("firmware");
    project.edit("lclean.toml", r#""startup.c", "board.c", "#, "");
    project.ok(&format!("{BUILD} && head -c 4096 /dev/zero | tr '\\0' '\\2' >dirt.bin"));
    // At power-on the memory holds anything. After the firmware's reset the emulator stops, and its monitor saves it.
    let dirty = "-device loader,file=dirt.bin,addr=0x20000000";
    let save =
        r#"until grep -qs '::' serial.log; do sleep 0.1; done; echo 'memsave 0x20000000 4096 "ram.bin"'; echo quit"#;
    project.edit("board.c", "RESET_CONTROL = 0x05fa0004;", "");
    project.ok(&format!(
        "{BUILD} && ({save}) | {QEMU} {dirty} -serial file:serial.log -monitor stdio -kernel firmware.elf"
    ));
    let by_memory = project.ok("lclean cover --import ram.bin --format json").report();
    let by_log = project.ok("lclean cover --import serial.log --format json -- true").report();
    let in_pump = |report: &Report| -> Vec<_> {
        report.labels().iter().filter(|each| each["file"] == "pump.c").cloned().collect()
    };
    assert_eq!(in_pump(&by_memory), in_pump(&by_log));
    assert_eq!(by_memory.label("rate > PUMP_TOP_RATE alone changes the outcome")["covered"], true);
    project.run("head -c 60 ram.bin >cut.bin; lclean cover --import cut.bin").exits(2).says("cut.bin");

    // Without the clearing, the dirt would pass for hits.
    project.edit("startup.c", "to != bss_end; to++) *to = 0;", "to != bss_end; to++) {}");
    project.ok(&format!("rm serial.log; {BUILD} && ({save}) | {QEMU} {dirty} -serial file:serial.log -monitor stdio -kernel firmware.elf"));
    project.run("lclean cover --import serial.log").exits(2).says("was not cleared");
}

#[test]
fn a_target_with_16_bit_integers_and_no_atomic_instructions_is_measured() {
    let source = format!(
        "#include <avr/io.h>\n#include <avr/sleep.h>\n{DUMP}
        static void put(int c) {{ loop_until_bit_is_set(UCSR0A, UDRE0); UDR0 = c; }}
        int pick(unsigned a, unsigned b) {{ return (a > 65535L || a > 9) && b; }}
        int main(void) {{ UCSR0B = _BV(TXEN0); pick(10, 1); pick(0, 1); lclean_dump(put); sleep_enable(); sleep_cpu(); }}"
    );
    let project = Project::new(&[("a.c", &source), ("lclean.toml", "criteria = ['mcdc-unique']")]);
    project.ok("lclean cc avr-gcc -mmcu=atmega328p -Os a.c -o a.elf").omits("warning");
    let report = project.ok("lclean cover --format json -- timeout 60 simavr -m atmega328p -f 16000000 a.elf").report();
    assert_eq!(report.infeasible(), ["a > 65535L alone changes the outcome"]);
    assert_eq!(report.label("a > 9 alone changes the outcome")["covered"], true);
    assert_eq!(report.label("b alone changes the outcome")["covered"], false);
}

#[test]
fn a_big_endian_target_is_measured() {
    let source = format!(
        r#"{DUMP}
        static void put(int c) {{ *(volatile char *)0x09000000 = c; }}
        int pick(unsigned n, int b) {{ union {{ unsigned all; char byte[4]; }} u = {{n & 255}}; return (u.byte[0] || u.byte[3]) && b; }}
        int main(void) {{ pick(1, 1); pick(0, 1); lclean_dump(put); return 0; }}
        __asm__(".globl _start; _start: ldr sp, =0x40200000; bl main; ldr r0, =0x84000008; hvc #0");"#
    );
    let project = Project::new(&[("a.c", &source), ("lclean.toml", "criteria = ['mcdc-unique']")]);
    project
        .ok("lclean cc arm-none-eabi-gcc -mcpu=cortex-a15 -mbig-endian -O1 -nostdlib -Ttext=0x40100000 a.c -o a.elf");
    let emulator = "timeout 60 qemu-system-arm -M virt -nographic -nic none -kernel a.elf </dev/null";
    let report = project.ok(&format!("lclean cover --format json -- {emulator}")).report();
    assert_eq!(report.having("covered", true), ["u.byte[3] alone changes the outcome"]);
}

#[test]
fn other_processors_link_without_any_library() {
    let source = format!("{DUMP} void put(int c) {{}} int _start(int a, int b) {{ lclean_dump(put); return a && b; }}");
    let project = Project::new(&[("a.c", &source), ("lclean.toml", "criteria = ['dc', 'mcdc']")]);
    for flags in
        ["-mcpu=cortex-m0 -mthumb -O0", "-mcpu=cortex-r4 -mbig-endian -O2 -flto", "-mcpu=cortex-m4 -mthumb -std=c89"]
    {
        project.ok(&format!("lclean cc arm-none-eabi-gcc {flags} -nostdlib a.c -o a.elf")).omits("warning");
        project.ok("grep -c @lclean1 a.elf");
    }
}

/// The processor's trap flag calls a handler after each instruction, so one run for each of them tries every place.
#[test]
#[cfg(target_arch = "x86_64")]
fn an_interrupt_at_any_instruction_loses_no_hit() {
    let main = format!(
        r#"#include <signal.h>
        #include <stdio.h>
        #include <stdlib.h>
        {DUMP} int first(int), second(int);
        static volatile int left;
        static void on_step(int signal) {{ if (--left == 0) first(0), second(0); }}
        static void put(int c) {{ putchar(c); }}
        int main(int argc, char **argv) {{
          left = atoi(argv[1]), signal(SIGTRAP, on_step);
          __asm__ volatile("pushf; orl $256, (%rsp); popf");
          first(1);
          __asm__ volatile("pushf; andl $~256, (%rsp); popf");
          lclean_dump(put);
          return left > 0; }}"#
    );
    let project = Project::new(&[
        ("main.c", &main),
        ("first.c", "int first(int n) { return n ? 1 : 2; }"),
        ("second.c", "int second(int n) { return n; }"),
        ("lclean.toml", "criteria = ['fc', 'dc']\nexclude = ['main.c']"),
    ]);
    for runtime in ["bare", "bare-bytes"] {
        project
            .ok(&format!("LCLEAN_RUNTIME={runtime} lclean cc gcc -O1 main.c first.c second.c -o a"))
            .omits("warning");
        project
            .ok("rm -f *.log; for ((n = 1; ; n++)); do ./a $n >next || break; mv next $n.log; done; test $n -gt 100");
        let report = project.ok("lclean cover -q --format json --import *.log -- true").report();
        assert!(report["tests"].as_array().unwrap().iter().all(|test| test["covered"] == 4), "{}", report["tests"]);
    }
}
