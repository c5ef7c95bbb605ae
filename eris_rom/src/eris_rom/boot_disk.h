// Gives the portable logic its disk, its memory and its manifest.
#pragma once
#include <base/allocator_avl.h>
#include <base/attached_rom_dataspace.h>
#include <base/heap.h>
#include <block_session/connection.h>

extern "C" {
#include <eris_rom.h>
}

namespace Eris_rom {

using Genode::Env;
using Genode::error;
using Genode::log;

// Asking for more than the quota would block the component until its parent gives more, which init never does.
inline bool can_afford(Env &env, uint64_t bytes) {
  return bytes + bytes / 256 + 256 * 1024 < env.pd().avail_ram().value && env.pd().avail_caps().value > 16;
}

// Wakes `wait_and_dispatch_one_io_signal`, whose caller then looks for itself.
struct Wakeup {
  Genode::Io_signal_handler<Wakeup> handler;
  void wake() {}
  Wakeup(Env &env) : handler(env.ep(), *this, &Wakeup::wake) {}
};

class Boot_disk : Genode::Noncopyable {
  using Type = Block::Operation::Type;
  using Connection = Block::Connection<>;
  enum { SECTOR = 512, BUFFER_BYTES = 1024 * 1024 };

  Env &_env;
  Genode::Heap &_heap;
  Genode::Attached_rom_dataspace _manifest{_env, "eris_rom.manifest"};
  Genode::Allocator_avl _packets{&_heap};
  Connection _block{_env, &_packets, BUFFER_BYTES};
  Wakeup _wakeup{_env};

  struct Transfer {
    char *bytes;
    bool succeeded;
    void produce_write_content(Connection::Job &, Block::off_t at, char *to, size_t length) {
      Genode::memcpy(to, bytes + at, length);
    }
    void consume_read_result(Connection::Job &, Block::off_t at, char const *from, size_t length) {
      Genode::memcpy(bytes + at, from, length);
    }
    void completed(Connection::Job &, bool success) { succeeded = success; }
  };

  static Boot_disk &_of(void *context) { return *static_cast<Boot_disk *>(context); }

  bool _transfer(Type type, uint64_t offset, void const *bytes, size_t length) {
    Connection::Job job{_block, {type, offset / SECTOR, length / SECTOR}};
    Transfer transfer{(char *)bytes, false};
    for (_block.update_jobs(transfer); !job.completed(); _block.update_jobs(transfer))
      _env.ep().wait_and_dispatch_one_io_signal();
    return transfer.succeeded;
  }

  Outcome _open() {
    _block.sigh(_wakeup.handler);
    if (_block.info().block_size != SECTOR) return NOT_OUR_DISK;
    Medium const disk{
        this, _block.info().block_count * SECTOR,
        [](void *self, uint64_t at, void *to, size_t n) { return _of(self)._transfer(Type::READ, at, to, n); },
        [](void *self, uint64_t at, void const *in, size_t n) { return _of(self)._transfer(Type::WRITE, at, in, n); },
        [](void *self) { return _of(self)._transfer(Type::SYNC, 0, nullptr, 0); }};
    Allocator const allocator{
        this, [](void *self, size_t n) { return can_afford(_of(self)._env, n) ? _of(self)._heap.alloc(n) : nullptr; },
        [](void *self, void *bytes) { _of(self)._heap.free(bytes, 0); }};
    Manifest manifest{};
    Outcome const outcome = open_manifest(&manifest, _manifest.local_addr<uint8_t const>(), _manifest.size());
    return outcome == DONE ? open_device(&device, disk, allocator, manifest) : outcome;
  }

public:
  Device device{};
  // `device` is of use only if this is DONE.
  Outcome const opened = _open();

  Boot_disk(Env &env, Genode::Heap &heap) : _env(env), _heap(heap) {
    if (opened != DONE) error("cannot use the disk: ", describe_outcome(opened));
  }

  char slot_name() const { return device.slot ? 'B' : 'A'; }
};

}
