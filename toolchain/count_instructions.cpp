// A qemu plugin. It keeps the number of guest instructions so far in the file named by $TELLONAV_COUNTER, where the
// guest or another program can read it. Debian ships no header for qemu's plugin interface, version 1.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

using Word = std::uint64_t;
struct Block;

extern "C" {
std::size_t qemu_plugin_tb_n_insns(const Block* block);
void qemu_plugin_register_vcpu_tb_exec_inline(Block* block, int operation, void* counter, Word amount);
void qemu_plugin_register_vcpu_tb_trans_cb(Word plugin, void (*on_translation)(Word, Block*));
int qemu_plugin_version = 1;
}

namespace {

constexpr int kAdd = 0;

void* executed = nullptr;  // It is not atomic, so threads that run at once lose a few counts.

}  // namespace

extern "C" int qemu_plugin_install(Word plugin, const void* /*info*/, int /*argc*/, char** /*argv*/) {
  const char* path = std::getenv("TELLONAV_COUNTER");
  const int file = path != nullptr ? ::open(path, O_RDWR | O_CREAT | O_TRUNC, 0600) : -1;
  if (file < 0 || ::ftruncate(file, sizeof(Word)) != 0) return 1;
  executed = ::mmap(nullptr, sizeof(Word), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  qemu_plugin_register_vcpu_tb_trans_cb(plugin, [](Word, Block* block) {
    qemu_plugin_register_vcpu_tb_exec_inline(block, kAdd, executed, qemu_plugin_tb_n_insns(block));
  });
  return executed == MAP_FAILED ? 1 : 0;
}
