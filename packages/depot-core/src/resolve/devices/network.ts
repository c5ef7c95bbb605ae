// A router that gives the system's components their addresses, and a PC's network driver.
import { type ConfigNode, node } from '../../config/node.js';
import { routeTo, type Server } from '../added-server.js';
import type { Devices } from '../rom-map.js';
import type { ServerRoms } from '../server-roms.js';
import { DRIVERS, PCI_SERVERS, TO_PLATFORM } from './pci.js';

const FIRST_CLIENT = '10.0.1.2';
const ANYWHERE = '0.0.0.0/0';

/** Connections from outside to the TCP `ports` reach the first client that asks for an address. */
export function router(ports: readonly number[]): Server {
  const outwards = (protocol: string): ConfigNode =>
    node(protocol, { dst: ANYWHERE }, [node('permit-any', { domain: 'uplink' })]);
  return {
    name: 'board_router',
    binary: 'nic_router',
    ram: '10M',
    caps: 300,
    provides: ['Nic', 'Uplink'],
    config: node('config', { verbose_domain_state: 'yes', dhcp_discover_timeout_sec: 1 }, [
      node('policy', { label_prefix: DRIVERS.nic, domain: 'uplink' }),
      node('default-policy', { domain: 'clients' }),
      node('domain', { name: 'uplink' }, [
        node('nat', { domain: 'clients', 'tcp-ports': 1000, 'udp-ports': 1000, 'icmp-ids': 1000 }),
        ...[...new Set(ports)].map((port) => node('tcp-forward', { port, domain: 'clients', to: FIRST_CLIENT })),
      ]),
      node('domain', { name: 'clients', interface: '10.0.1.1/24' }, [
        // With this, a client gets its address only when the uplink has one, and so loses no early packet.
        node('dhcp-server', { ip_first: FIRST_CLIENT, ip_last: '10.0.1.200', dns_config_from: 'uplink' }),
        outwards('tcp'),
        outwards('udp'),
        node('icmp', { dst: ANYWHERE, domain: 'uplink' }),
      ]),
    ]),
  };
}

export async function pcNetworkDrivers(
  uplink: string,
  roms: ServerRoms,
): Promise<{ servers: Server[]; nic: Devices['nic'] }> {
  const driver = {
    name: DRIVERS.nic,
    caps: 300,
    config: node('config'),
    routes: [TO_PLATFORM, routeTo(uplink, 'Uplink')],
  };
  const virtio = { ...driver, binary: 'virtio_pci_nic', archive: 'virtio_nic', ram: '6M' };
  const cards = { ...driver, binary: 'pc_nic', ram: '20M' };
  return !(await roms.has(virtio)) && (await roms.has(cards))
    ? { servers: [...PCI_SERVERS, cards], nic: 'e1000' }
    : { servers: [...PCI_SERVERS, virtio], nic: 'virtio' };
}
