// Decides whether a system that has its one try has come up, and then confirms it.
#pragma once
#include <base/registry.h>
#include <base/session_label.h>
#include <boot_disk.h>
#include <timer_session/connection.h>

namespace Eris_rom {

class Trial : Genode::Noncopyable {
  using Label = Genode::Session_label;
  enum { TICK_MS = 100, QUIET_TICKS = 10 * 1000 / TICK_MS };

  struct Program : Genode::Interface {
    Label const label;
    Program(Label const &label) : label(label) {}
  };

  Genode::Heap &_heap;
  Boot_disk &_disk;
  Label const _judge;
  // The programs that init has yet to load.
  Genode::Registry<Genode::Registered<Program>> _awaited{};
  Genode::Attached_rom_dataspace _core_log;
  LogWatch _watch{};
  Timer::Connection _timer;
  Genode::Signal_handler<Trial> _tick_handler;
  unsigned _quiet_ticks = 0;
  bool _is_open = _disk.opened == DONE && _disk.device.on_trial;

  void _confirm() {
    Outcome const outcome = confirm(&_disk.device);
    if (outcome == DONE) log("confirmed slot ", Genode::Char(_disk.slot_name()));
    else error("cannot confirm the system: ", describe_outcome(outcome));
    _is_open = false;
  }

  void _tick() {
    if (!_is_open) return;
    if (next_failure(&_watch, _core_log.local_addr<uint8_t const>(), _core_log.size()))
      return fail("the log tells that a component has failed");
    bool is_loading = false;
    _awaited.for_each([&](Program const &) { is_loading = true; });
    if (!is_loading && ++_quiet_ticks >= QUIET_TICKS) _confirm();
    else _timer.trigger_once(TICK_MS * 1000);
  }

public:
  Trial(Env &env, Genode::Heap &heap, Boot_disk &disk, auto const &config)
      : _heap(heap), _disk(disk), _judge(config.attribute_value("judge", Genode::String<160>())),
        _core_log(env, "core_log"), _timer(env), _tick_handler(env.ep(), *this, &Trial::_tick) {
    if (!_is_open || _judge != "") return;
    config.for_each_sub_node("program", [&](auto const &program) {
      new (_heap) Genode::Registered<Program>(_awaited, Label(program.attribute_value("name", Genode::String<160>())));
    });
    _timer.sigh(_tick_handler);
    _timer.trigger_once(TICK_MS * 1000);
  }

  void loaded(Label const &label) {
    _awaited.for_each([&](Genode::Registered<Program> &program) {
      if (program.label == label) destroy(_heap, &program);
    });
  }

  void fail(char const *reason) {
    if (_is_open) error("the system will not be confirmed: ", reason);
    _is_open = false;
  }

  // Returns false unless the request comes from the judge or one of its children. Without a judge it has no effect.
  bool ask_to_confirm(Label const &client) {
    Label const prefix{_judge, " -> "};
    if (_judge == "") Genode::warning("the system has no judge, so \"", client, "\" confirms nothing");
    else if (Genode::strcmp(client.string(), prefix.string(), prefix.length() - 1) != 0) return false;
    else if (_is_open) _confirm();
    return true;
  }
};

}
