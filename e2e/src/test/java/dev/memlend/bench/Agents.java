package dev.memlend.bench;

import dev.memlend.e2e.standalone.Daemon;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Some running {@code memlend agent} processes. */
record Agents(List<String> addresses, List<Daemon> daemons) {
  static Agents start(Machine machine, int count, long bytesInAll) throws IOException {
    var agents = new Agents(new ArrayList<>(), new ArrayList<>());
    for (int agent = 0; agent < count; agent++) {
      agents.addresses.add(machine.freeAddress());
      agents.daemons.add(
          startOne(machine, agents.addresses.getLast(), "--lend", "" + bytesInAll / count));
    }
    return agents;
  }

  static Daemon startOne(Machine machine, String address, String... flags) throws IOException {
    return machine.startAgent(Holding.MEMORY, address, flags);
  }

  /** Each agent's value of a series. */
  long[] each(String series) {
    return daemons.stream().mapToLong(daemon -> daemon.metrics().get(series)).toArray();
  }

  long sum(String series) {
    return Arrays.stream(each(series)).sum();
  }

  void signal(String name) {
    daemons.forEach(daemon -> daemon.signal(name));
  }
}
