// One instance of eris_rom serves the ROMs. A second one, whose configuration has "updates", applies update files.
// They are apart because the server of the update file gets its own ROMs from the first.
#include <base/component.h>
#include <server.h>
#include <updater.h>

void Component::construct(Genode::Env &env) {
  using namespace Eris_rom;
  static Genode::Attached_rom_dataspace config{env, "config"};
  static Genode::Heap heap{env.ram(), env.rm()};
  static Genode::Sliced_heap sessions{env.ram(), env.rm()};
  static Boot_disk disk{env, heap};

  auto const updates = config.node().attribute_value("updates", Genode::String<16>());
  if (updates == "ROM") new (heap) Updater<Rom_source>(env, heap, disk);
  else if (updates == "File_system") new (heap) Updater<File_source>(env, heap, disk);
  else new (heap) Server(env, heap, sessions, disk, config.node());
}
