// The ROM service. A ROM is read when its first session is opened, and dropped when the last one is closed.
#pragma once
#include <base/attached_ram_dataspace.h>
#include <root/component.h>
#include <trial.h>

namespace Eris_rom {

// Clients can share one copy only where the release can make RAM read-only for them.
bool seal(auto &pd, Genode::Ram_dataspace_capability memory) {
  if constexpr (requires { pd.seal_ram(memory); }) return pd.seal_ram(memory), true;
  return false;
}

struct Rom : Genode::Interface {
  Genode::Session_label const label;
  Genode::Attached_ram_dataspace memory;
  bool is_shared = false;
  unsigned sessions = 0;
  Rom(Env &env, Genode::Session_label const &label, size_t size)
      : label(label), memory(env.ram(), env.rm(), size ? size : 1) {}
};

using Open_rom = Genode::Registered<Rom>;

struct Session : Genode::Rpc_object<Genode::Rom_session> {
  Genode::Heap &heap;
  Open_rom &rom;
  Session(Genode::Heap &heap, Open_rom &rom) : heap(heap), rom(rom) { rom.sessions++; }
  ~Session() {
    if (--rom.sessions == 0) destroy(heap, &rom);
  }

  Genode::Rom_dataspace_capability dataspace() override {
    return Genode::static_cap_cast<Genode::Rom_dataspace>(Genode::Dataspace_capability(rom.memory.cap()));
  }
  void sigh(Genode::Signal_context_capability) override {}
};

class Server : public Genode::Root_component<Session> {
  using Label = Genode::Session_label;

  Env &_env;
  Genode::Heap &_heap;
  Boot_disk &_disk;
  Trial _trial;
  Genode::Registry<Open_rom> _roms{};

  Open_rom *_deny(Label const &client, char const *reason) {
    error("denied the ROM \"", client.last_element(), "\": ", reason, " (asked for as \"", client, "\")");
    return nullptr;
  }

  Open_rom *_read(Label const &client, RomEntry entry) {
    Outcome outcome = NO_MEMORY;
    if (can_afford(_env, entry.size)) {
      size_t const room = (size_t)entry.size;
      size_t size = 0;
      Open_rom *rom = new (_heap) Open_rom(_roms, _env, client.last_element(), room);
      outcome = read_rom(&_disk.device, entry.capability, rom->memory.local_addr<uint8_t>(), room, &size);
      if (outcome == DONE && size != room) outcome = BAD_TREE;
      if (outcome == DONE) {
        rom->is_shared = seal(_env.pd(), rom->memory.cap());
        _trial.loaded(rom->label);
        return rom;
      }
      Genode::destroy(_heap, rom);
    }
    _trial.fail("a ROM cannot be served");
    return _deny(client, describe_outcome(outcome));
  }

  Open_rom *_open(Label const &client) {
    Label const label = client.last_element();
    if (_disk.opened != DONE) return _deny(client, describe_outcome(_disk.opened));
    if (label == "device_confirm") {
      if (!_trial.ask_to_confirm(client)) return _deny(client, "only the judge may confirm the system");
      return can_afford(_env, 0) ? new (_heap) Open_rom(_roms, _env, label, 0ul) : nullptr;
    }
    Open_rom *shared = nullptr;
    _roms.for_each([&](Open_rom &rom) {
      if (rom.is_shared && rom.label == label) shared = &rom;
    });
    if (shared) return shared;
    RomEntry entry{};
    if (find_rom(&_disk.device.manifest, label.string(), &entry)) return _read(client, entry);
    return _deny(client, "the system has no such ROM");
  }

  Create_result _create_session(char const *args) override {
    Open_rom *rom = _open(Genode::label_from_args(args));
    if (!rom) return Create_error::DENIED;
    return _alloc_obj(_heap, *rom);
  }

public:
  Server(Env &env, Genode::Heap &heap, Genode::Allocator &sessions, Boot_disk &disk, auto const &config)
      : Root_component(env.ep(), sessions), _env(env), _heap(heap), _disk(disk), _trial(env, heap, disk, config) {
    if (disk.opened == DONE)
      log("serving ", disk.device.manifest.count, " ROMs of slot ", Genode::Char(disk.slot_name()),
          disk.device.on_trial ? ", which is on trial" : "");
    env.parent().announce(env.ep().manage(*this));
  }
};

}
