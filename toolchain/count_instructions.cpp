// A qemu plugin. At each system call 0x7777 it puts the number of guest instructions so far into the file named by
// $TELLONAV_COUNTER, where the guest can read it. Debian ships no header for qemu's plugin interface, version 1.
#include <fcntl.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

using Word = std::uint64_t;
struct Block;

extern "C" {
std::size_t qemu_plugin_tb_n_insns(const Block* block);
void qemu_plugin_register_vcpu_tb_exec_inline(Block* block, int operation, void* counter, Word amount);
void qemu_plugin_register_vcpu_tb_trans_cb(Word plugin, void (*on_translation)(Word, Block*));
void qemu_plugin_register_vcpu_syscall_cb(Word plugin, void (*on_call)(Word, unsigned, std::int64_t, Word, Word, Word,
                                                                       Word, Word, Word, Word, Word));
int qemu_plugin_version = 1;
}

namespace {

constexpr int kAdd = 0;
constexpr std::int64_t kReportCall = 0x7777;

Word executed = 0;  // Not atomic: count one thread.
int report = -1;

}  // namespace

extern "C" int qemu_plugin_install(Word plugin, const void* /*info*/, int /*argc*/, char** /*argv*/) {
  const char* path = std::getenv("TELLONAV_COUNTER");
  report = path != nullptr ? ::open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600) : -1;
  qemu_plugin_register_vcpu_tb_trans_cb(plugin, [](Word, Block* block) {
    qemu_plugin_register_vcpu_tb_exec_inline(block, kAdd, &executed, qemu_plugin_tb_n_insns(block));
  });
  qemu_plugin_register_vcpu_syscall_cb(plugin, [](Word, unsigned, std::int64_t call, auto... /*arguments*/) {
    if (call == kReportCall && ::pwrite(report, &executed, sizeof executed, 0) < 0) std::abort();
  });
  return report < 0 ? 1 : 0;
}
