package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.HostReclaimCounts;
import java.util.stream.Stream;

/**
 * A mount whose agents hold all of its data. If the machine's host reclaims lent memory, they are
 * filled again, and a run that it disturbed is repeated. No other run is, however slow it was.
 */
final class WarmMount {
  private static final int MOST_ATTEMPTS = 8;

  /** Random reads slowly fill the local tier. At its default size it would serve an eighth. */
  private static final long SMALL_TIER_BYTES = Effort.DATA_BYTES / 32;

  private final Lab lab;
  private final Agents agents;
  private final Lab.Pass pass;
  private final String[] flags;
  private final Mount mount;
  private HostReclaimCounts beforeFilling;

  WarmMount(Lab lab, Agents agents, Lab.Pass pass, String... flags) throws Exception {
    this(lab, agents, pass, SMALL_TIER_BYTES, flags);
  }

  WarmMount(Lab lab, Agents agents, Lab.Pass pass, long localBytes, String... flags)
      throws Exception {
    this.lab = lab;
    this.agents = agents;
    this.pass = pass;
    this.flags = flags;
    fill();
    var words = Stream.concat(Stream.of(flags), Stream.of("--local-cache", "" + localBytes));
    mount = lab.mount(agents, words.toArray(String[]::new));
  }

  Run measure(Mount.Job job, String name) throws Exception {
    for (int attempt = 1; ; attempt++) {
      if (wasReclaimed()) {
        System.out.println("The host reclaimed lent memory: filling the agents again");
        fill();
      }
      long volumeBytes = mount.volumeBytes();
      Run run = mount.measure(job, name);
      if (mount.volumeBytes() == volumeBytes || !wasReclaimed()) {
        return run;
      }
      assertThat(attempt).as("runs that the host disturbed").isLessThan(MOST_ATTEMPTS);
    }
  }

  private boolean wasReclaimed() {
    return HostReclaimCounts.now().roseSince(beforeFilling);
  }

  private void fill() throws Exception {
    beforeFilling = HostReclaimCounts.now();
    lab.fill(agents, pass, flags);
  }
}
