package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * What one benchmark class found: printed as it comes, and kept in {@code e2e/target/bench}. A
 * missed target is reported, and fails nothing; a run that did not measure what it claims to fails.
 */
final class Report implements AfterAllCallback {
  private static final Path FOLDER = Checkout.ROOT.resolve("e2e/target/bench");
  private static final double ALL_REMOTE = 0.95;

  private final StringBuilder text = new StringBuilder();
  private final List<Goal> goals = new ArrayList<>();
  private final Map<String, Double> untargeted = new LinkedHashMap<>();
  private final List<Goal> plotted = new ArrayList<>();
  private final List<String> faults = new ArrayList<>();

  void add(Table table) {
    System.out.println(table);
    text.append(table).append('\n');
  }

  Race add(Race race) {
    add(race.table());
    return race;
  }

  Goal atLeast(String name, double measured, double target) {
    goals.add(new Goal(name, measured, /* isCeiling= */ false, target));
    return goals.getLast();
  }

  Goal atMost(String name, double measured, double target) {
    goals.add(new Goal(name, measured, /* isCeiling= */ true, target));
    return goals.getLast();
  }

  /** A figure that has no target. */
  void note(String name, double measured) {
    untargeted.put(name, measured);
  }

  void againstPeers(Race race, double target) {
    plot(
        atLeast(
            race.title + ": rate ÷ the better peer's",
            Peers.overTheBetter(race, Race.MEMLEND),
            target));
  }

  void plot(Goal goal) {
    plotted.add(goal);
  }

  /** Checks, by the mount's counters, that an entrant's reads were served by agents. */
  void requireRemote(Race race, String entrant) {
    double share = race.median(entrant, Run::remoteShare);
    require(
        share >= ALL_REMOTE,
        race.title + ": " + entrant + " had " + Table.percent(share) + " from agents");
  }

  /** Voids the run, once it has printed everything, unless this holds. */
  void require(boolean holds, String otherwise) {
    if (!holds) {
      faults.add(otherwise);
    }
  }

  @Override
  public void afterAll(ExtensionContext context) throws IOException {
    if (!goals.isEmpty()) {
      var table = new Table("Figure", "Measured", "Target", "Result");
      for (Goal goal : goals) {
        table.row(goal.name(), goal.measured(), goal.bound(), goal.result());
      }
      untargeted.forEach((name, measured) -> table.row(name, measured, "", ""));
      add(table);
    }
    faults.forEach(fault -> text.append("**Void.** ").append(fault).append("\n\n"));
    if (Holding.IS_ON) {
      text.append(Holding.NOTICE).append('\n');
    }
    if (Effort.SHORT) {
      text.append("This was a short run, for debugging.\n");
    }
    String name = context.getRequiredTestClass().getSimpleName().replace("Bench", "");
    Files.writeString(Files.createDirectories(FOLDER).resolve(name + ".md"), text);
    Plot.update(FOLDER, name, faults.isEmpty() ? plotted : List.of());
    Summary.update(FOLDER, name, goals, !faults.isEmpty());
    assertThat(faults).as("what makes this run void").isEmpty();
  }
}
