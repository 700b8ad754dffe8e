package dev.memlend.client;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Gets a read's missing parts from their agents: it sends every request before it waits for any
 * answer, and all its waits share one budget. One thread uses it at a time.
 */
final class RemoteReader {
  /** The first, one for a closed connection, and one for a copy that was missing. */
  private static final int MAX_ROUNDS = 3;

  /** Never started: it shows whether memory is confined to its owner. */
  private static final Thread STRANGER = Thread.ofPlatform().unstarted(() -> {});

  /** What one round asks of one agent. */
  private static final class Errand {
    final ArrayDeque<PagePart> parts = new ArrayDeque<>();
    int position;

    /** Whether it asks for copies of hot pages, which have their home on another agent. */
    boolean forCopies;

    @Nullable PipelinedCall exchange;
  }

  private final ResponseHandler intake;
  private final HotPages hotPages;
  private final List<Errand> errands = new ArrayList<>();
  private final ArrayDeque<Errand> spareErrands = new ArrayDeque<>();

  RemoteReader(ResponseHandler intake, HotPages hotPages) {
    this.intake = intake;
    this.hotPages = hotPages;
  }

  /** Asks for the parts that are missing and due. */
  void fetch(RemoteTier remote, List<PagePart> parts, WaitBudget budget) {
    boolean again = true;
    for (int round = 0; again && round < MAX_ROUNDS; round++) {
      again = false;
      try {
        plan(remote, parts, /* spreads= */ round == 0);
        for (int i = 0; i < errands.size(); i++) {
          send(remote, errands.get(i), round > 0, budget);
        }
        for (int i = 0; i < errands.size(); i++) {
          again |= collect(remote, errands.get(i), budget);
        }
      } finally {
        endErrands();
      }
    }
  }

  /** As {@link #fetch}, for one part of a read that has others beside it. */
  void fetchInCompany(RemoteTier remote, PagePart part, WaitBudget budget) {
    int home = part.isMissing() && part.due ? remote.ownerOf(part.key) : Striping.NOBODY;
    var link = home == Striping.NOBODY ? null : remote.links().get(home);
    if (link == null
        || link.health() != CircuitBreaker.Health.UP
        || !part.target.isAccessibleBy(STRANGER)) {
      fetch(remote, List.of(part), budget);
      return;
    }
    part.cause = Cause.UNREACHABLE;
    link.carpool.travel(
        part, link.connectionsForReads(), budget, parts -> fetch(remote, parts, budget));
  }

  private void plan(RemoteTier remote, List<PagePart> parts, boolean spreads) {
    PagePart previous = null;
    Errand errand = null;
    boolean hot = false;
    for (int i = 0; i < parts.size(); i++) {
      var part = parts.get(i);
      if (!part.isMissing() || !part.due) {
        continue;
      }
      if (previous == null || !Striping.sameRun(previous.key, part.key)) {
        hot = spreads && (part.hints & Hint.CAN_SPREAD) != 0 && hotPages.contains(part.key);
        errand = errandFor(remote, part.key, hot);
      }
      previous = part;
      part.due = false;
      part.awaited = false;
      part.cause = remote.links().isEmpty() ? Cause.UNCLAIMED : Cause.UNREACHABLE;
      // A page that is in the local tier burdens no agent at all.
      part.widened |= PageCodec.spansPage(part) || (hot && intake.hasLocalTier());
      if (errand != null) {
        errand.parts.add(part);
      }
    }
  }

  private @Nullable Errand errandFor(RemoteTier remote, PageKey key, boolean hot) {
    int home = remote.ownerOf(key);
    if (home == Striping.NOBODY) {
      return null;
    }
    int position = hot ? remote.anyHolderOf(key, HotPages.MAX_COPIES) : home;
    // In the agents' order, so that reads which hold several connections cannot jam.
    int at = 0;
    while (at < errands.size() && errands.get(at).position < position) {
      at++;
    }
    if (at == errands.size() || errands.get(at).position != position) {
      remote.links().get(position).awaitFirstContact();
      var errand = spareErrands.isEmpty() ? new Errand() : spareErrands.pop();
      errand.position = position;
      errands.add(at, errand);
    }
    errands.get(at).forCopies |= position != home;
    return errands.get(at);
  }

  private void send(RemoteTier remote, Errand errand, boolean secondTry, WaitBudget budget) {
    var link = remote.links().get(errand.position);
    var lease = budget.isSpent() ? null : link.borrowIfUp(budget);
    if (lease == null) {
      return;
    }
    var exchange = new PipelinedCall(link, lease, secondTry);
    errand.exchange = exchange;
    for (var part : errand.parts) {
      part.taken = intake.takes(remote, part);
      exchange.ask(
          part.widened ? remote.seal().wholeValue(part.key) : remote.seal().rangeOf(part),
          part.taken,
          asksForCopy(remote, errand, part) ? Hint.CAN_SPREAD : part.hints);
    }
    exchange.flush(budget);
  }

  /** Returns whether any part is due again. */
  private boolean collect(RemoteTier remote, Errand errand, WaitBudget budget) {
    var exchange = errand.exchange;
    boolean timeLeft = budget.isMostlyLeft();
    boolean again = false;
    for (var part : errand.parts) {
      int status = exchange == null ? PipelinedCall.NO_ANSWER : exchange.receive(budget, timeLeft);
      if (exchange != null && (status == Status.OK || status == Status.HOT)) {
        if (status == Status.HOT) {
          hotPages.mark(part.key);
        }
        intake.accept(remote, exchange.link, part, exchange.value());
      } else if (status != PipelinedCall.NO_ANSWER) {
        noteMiss(remote, part, status);
      } else {
        part.due = exchange != null && exchange.deservesAnotherTry();
      }
      if (part.isMissing() && asksForCopy(remote, errand, part)) {
        part.due = true;
        part.widened = true;
        part.lacksCopy = remote.links().get(errand.position);
      }
      again |= part.due;
    }
    if (exchange != null) {
      exchange.end();
    }
    return again;
  }

  private static void noteMiss(RemoteTier remote, PagePart part, int status) {
    part.cause = remote.isAwayFromHome(part.key) ? Cause.UNREACHABLE : Cause.ABSENT;
    part.hasTaker = status != Status.NO_ROOM;
    part.awaited = status == Status.FILLING;
    part.admitted = status != Status.FIRST_MISS;
  }

  private static boolean asksForCopy(RemoteTier remote, Errand errand, PagePart part) {
    return errand.forCopies && remote.ownerOf(part.key) != errand.position;
  }

  private void endErrands() {
    while (!errands.isEmpty()) {
      var errand = errands.removeLast();
      if (errand.exchange != null) {
        errand.exchange.end();
        errand.exchange = null;
      }
      errand.parts.clear();
      errand.forCopies = false;
      spareErrands.push(errand);
    }
  }
}
