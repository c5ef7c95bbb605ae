// Watches for an update file, in a ROM or in a file system, and applies it.
#pragma once
#include <boot_disk.h>
#include <file_system_session/connection.h>
#include <timer_session/connection.h>

namespace Eris_rom {

// A source calls `use` with its file, if it has one, and with a number that changes when the file does.
class Rom_source : Genode::Noncopyable {
  Genode::Attached_rom_dataspace _rom;
  Genode::Signal_handler<Rom_source> _handler;
  uint64_t _version = 1, _attached = 0;

  void _changed() { _version++; }

  static bool _read(void *start, uint64_t at, void *to, size_t length) {
    return Genode::memcpy(to, (char const *)start + at, length);
  }

public:
  Rom_source(Env &env, Genode::Heap &) : _rom(env, "device.update"), _handler(env.ep(), *this, &Rom_source::_changed) {
    _rom.sigh(_handler);
  }

  void with_file(auto const &use) {
    if (_attached != _version) _rom.update();
    _attached = _version;
    if (_rom.size() > 0) use(Medium{_rom.local_addr<char>(), _rom.size(), _read, nullptr, nullptr}, _version);
  }
};

class File_source : Genode::Noncopyable {
  using Packet = File_system::Packet_descriptor;
  enum { PACKET_BYTES = 64 * 1024 };

  Env &_env;
  Genode::Allocator_avl _packets;
  File_system::Connection _files{_env, _packets, "/", false};
  File_system::Dir_handle const _root = _files.dir("/", false);
  Packet const _buffer = _files.tx()->alloc_packet(PACKET_BYTES);
  Genode::Constructible<File_system::File_handle> _file{};
  Wakeup _wakeup{_env};

  bool _read(uint64_t at, char *to, size_t length) {
    auto &stream = *_files.tx();
    while (length > 0) {
      size_t const wanted = Genode::min(length, (size_t)PACKET_BYTES);
      stream.submit_packet(Packet(_buffer, *_file, Packet::READ, wanted, at));
      while (!stream.ack_avail()) _env.ep().wait_and_dispatch_one_io_signal();
      Packet const answer = stream.get_acked_packet();
      if (!answer.succeeded() || answer.length() == 0 || answer.length() > wanted) return false;
      Genode::memcpy(to, stream.packet_content(_buffer), answer.length());
      at += answer.length();
      to += answer.length();
      length -= answer.length();
    }
    return true;
  }

public:
  File_source(Env &env, Genode::Heap &heap) : _env(env), _packets(&heap) { _files.sigh(_wakeup.handler); }

  void with_file(auto const &use) {
    File_system::Status status{};
    try {
      _file.construct(_files.file(_root, "device.update", File_system::READ_ONLY, false));
      status = _files.status(*_file);
    } catch (File_system::Exception const &) {
      // There is no update yet.
    }
    auto const read = [](void *self, uint64_t at, void *to, size_t length) {
      return static_cast<File_source *>(self)->_read(at, (char *)to, length);
    };
    // Not every file system keeps times, so the start of the file counts too. It names the system that the file holds.
    uint64_t start[16]{}, version = status.size ^ status.modification_time.ms_since_1970 << 24;
    if (status.size >= sizeof start) _read(0, (char *)start, sizeof start);
    for (uint64_t const word : start) version = version * 31 + word;
    if (status.size > 0) use(Medium{this, status.size, read, nullptr, nullptr}, version);
    if (_file.constructed()) _files.close(*_file);
    _file.destruct();
  }
};

template <typename SOURCE> class Updater : Genode::Noncopyable {
  enum { POLL_US = 1000 * 1000 };

  Boot_disk &_disk;
  SOURCE _source;
  Timer::Connection _timer;
  Genode::Signal_handler<Updater> _poll_handler;
  uint64_t _tried = 0;

  void _poll() {
    _source.with_file([&](Medium file, uint64_t version) {
      if (_tried == version) return;
      Outcome const outcome = apply_update(&_disk.device, file);
      if (outcome == NOT_CONFIRMED) return;
      _tried = version;
      if (outcome == DONE) log("applied the update; the next boot tries it");
      else if (outcome == APPLIED_BEFORE) log("left the update alone: ", describe_outcome(outcome));
      else error("refused the update: ", describe_outcome(outcome));
    });
    _timer.trigger_once(POLL_US);
  }

public:
  Updater(Env &env, Genode::Heap &heap, Boot_disk &disk)
      : _disk(disk), _source(env, heap), _timer(env), _poll_handler(env.ep(), *this, &Updater::_poll) {
    _timer.sigh(_poll_handler);
    if (disk.opened == DONE) _poll();
  }
};

}
