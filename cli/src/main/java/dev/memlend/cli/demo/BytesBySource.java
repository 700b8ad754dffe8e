package dev.memlend.cli.demo;

import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;

/** How many bytes the mount delivered from each place. */
record BytesBySource(long volume, long local, List<Long> agents) {
  long remote() {
    return agents.stream().mapToLong(Long::longValue).sum();
  }

  long total() {
    return volume + local + remote();
  }

  int busiestAgent() {
    return agents.indexOf(Collections.max(agents));
  }

  BytesBySource since(BytesBySource earlier) {
    return new BytesBySource(
        volume - earlier.volume,
        local - earlier.local,
        IntStream.range(0, agents.size())
            .mapToObj(i -> agents.get(i) - earlier.agents.get(i))
            .toList());
  }
}
