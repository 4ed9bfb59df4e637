// The C interface through which flashrig clocks a Verilated flashrig_controller.
// ../ports.rs has the same layouts.

#include <cstdint>
#include <mutex>
#include <stdexcept>
#include <string>

#include "Vcontroller.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

struct Inputs {
    bool reset, uart_rx, ready;
    uint8_t dq;
};

struct Probe {
    uint8_t link_state, run_state;
    uint16_t run_step;
};

// No pins pack to this.
constexpr uint32_t FAILED = UINT32_MAX;

// By default these end the process, which would lose every report.
static void fail(const char* file, int line, const std::string& what) {
    throw std::runtime_error(what + " at " + (file ? file : "?") + ":" + std::to_string(line));
}
void vl_finish(const char* file, int line, const char*) { fail(file, line, "$finish"); }
void vl_stop(const char* file, int line, const char*) { fail(file, line, "$stop"); }
void vl_fatal(const char* file, int line, const char*, const char* what) { fail(file, line, what); }

// One context serves every instance and is never freed, so an instance may change threads.
static VerilatedContext* context() {
    static VerilatedContext* const shared = [] {
        auto* made = new VerilatedContext;
        made->threads(1);
        return made;
    }();
    return shared;
}
static std::mutex context_lock;

struct Instance {
    Vcontroller top{context()};
    std::string failure;
};

EXPORT Instance* flashrig_new() {
    const std::lock_guard<std::mutex> guard{context_lock};
    return new Instance;
}

EXPORT void flashrig_drop(Instance* instance) {
    const std::lock_guard<std::mutex> guard{context_lock};
    delete instance;
}

EXPORT uint32_t flashrig_edge(Instance* instance, Inputs inputs) {
    Vcontroller& top = instance->top;
    top.rst = inputs.reset;
    top.uart_rx = inputs.uart_rx;
    top.nand_rb_n = inputs.ready;
    top.nand_dq_in = inputs.dq;
    try {
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
    } catch (const std::exception& error) {
        instance->failure = error.what();
        return FAILED;
    }
    return top.nand_ce_n | top.nand_cle << 1 | top.nand_ale << 2 | top.nand_we_n << 3 |
           top.nand_re_n << 4 | top.nand_wp_n << 5 | top.nand_dq_oe << 6 |
           (top.nand_dq_oe ? top.nand_dq_out << 8 : 0) | top.uart_tx << 16 | top.busy << 17;
}

EXPORT Probe flashrig_probe(const Instance* instance) {
    return {instance->top.link_state, instance->top.run_state, instance->top.run_step};
}

EXPORT const char* flashrig_failure(const Instance* instance) { return instance->failure.c_str(); }
