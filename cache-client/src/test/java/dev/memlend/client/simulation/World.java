package dev.memlend.client.simulation;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;

/** The volume, claim, agents and mounts of one schedule. */
final class World {
  // No agent checks these, and pages are not encrypted, so they cannot affect a schedule.
  static final SigningKey HOLDER = SigningKey.generate();
  private static final Secret DATA_KEY = Secret.generate();
  private static final Token TOKEN =
      Token.issue(HOLDER, new ClaimId(new UUID(0, 1)), HOLDER.verifyingKey(), Instant.EPOCH);

  private static final long ROUND_NANOS = 3 * Scheduler.SECOND;

  /** A value of {@code spec.revision}, and the state that each file had when it was set. */
  record Revision(String text, Map<ServerFile, Integer> states) {}

  final Scheduler scheduler;
  final Scenario scenario;
  final List<ServerFile> files = new ArrayList<>();
  final Map<String, Agent> agents = new LinkedHashMap<>();
  final List<Mount> mounts = new ArrayList<>();
  final KeyAudit audit = new KeyAudit(() -> this.lastWrite);
  Revision revision = new Revision("", Map.of());

  Placement.Bypass bypass = Placement.Bypass.NEVER;

  /** While it is set nothing fails, and each call to the volume takes the same time. */
  boolean calm;

  private long lastWrite;

  World(Scheduler scheduler, Scenario scenario) {
    this.scheduler = scheduler;
    this.scenario = scenario;
  }

  /** Runs the script, closes the mounts, and checks what reached the agents. */
  void run(Scheduler.Task script) {
    scheduler.run(
        () -> {
          scheduler.log(scenario);
          script.run();
          mounts.forEach(Mount::close);
        });
    if (!scenario.hidesChanges()) {
      audit.check();
    }
  }

  ServerFile addFile(int cells, long ageNanos) {
    files.add(new ServerFile(scheduler, scenario, files.size() + 1, newData(cells), ageNanos));
    return files.getLast();
  }

  void addAgent() {
    String name = "agent" + agents.size();
    agents.put(name, new Agent(this, name));
  }

  Mount addMount(long localBytes, long skewNanos) {
    var mount = new Mount(this, "m" + mounts.size(), localBytes, skewNanos);
    mounts.add(mount);
    return mount;
  }

  /** Some pauses let versions settle. Many of those end together, so that the races go on. */
  void pause() {
    if (scheduler.chance(0.2)) {
      scheduler.sleep(ROUND_NANOS - scheduler.now() % ROUND_NANOS);
    } else if (scheduler.chance(0.1)) {
      scheduler.sleep(scheduler.random.nextLong(ROUND_NANOS));
    }
    scheduler.sleep(scheduler.upTo(scenario.paceNanos()));
  }

  long[] newData(int cells) {
    return Cells.of(++lastWrite, cells);
  }

  /** Mounts go on with the old one until they are told. */
  void changeRevision() {
    var states = new LinkedHashMap<ServerFile, Integer>();
    files.forEach(file -> states.put(file, file.state()));
    revision = new Revision(revision.text + "r", states);
    scheduler.log("the revision is", revision.text);
  }

  Placement.Claim claim() {
    var placed = agents.values().stream().map(agent -> agent.placed).toList();
    return new Placement.Claim(
            TOKEN, DATA_KEY, scenario.mode(), /* encryption= */ false, placed, scenario.admission())
        .withBypass(bypass);
  }
}
