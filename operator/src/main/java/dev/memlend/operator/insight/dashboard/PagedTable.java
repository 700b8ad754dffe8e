package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.NodeFigures;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Searches, sorts and pages a table. It is done here so that a browser gets 50 rows, not 10,000.
 *
 * @param name sorts rows that a column does not tell apart
 * @param words what a search looks in
 * @param columns a row whose figure is unknown comes last, whichever way it is sorted
 */
record PagedTable<T>(
    Function<T, String> name,
    Function<T, String> words,
    Map<String, Function<T, @Nullable Number>> columns) {
  static final int PAGE_ROWS = 50;

  static final PagedTable<NodeFigures> NODES =
      new PagedTable<>(
          NodeFigures::name,
          node -> node.name() + " " + node.state(),
          Map.of(
              "state", node -> urgency(node.state()),
              "used", NodeFigures::usedBytes,
              "lent", NodeFigures::lentBytes,
              "free", NodeFigures::freeBytes,
              "lendable", NodeFigures::lendableBytes,
              "claims", NodeFigures::claims,
              "reclaimed", NodeFigures::reclaimedBytes,
              "served", NodeFigures::servedBytesPerSecond));

  static final PagedTable<ClaimFigures> CLAIMS =
      new PagedTable<>(
          PagedTable::nameOf,
          claim -> nameOf(claim) + " " + (claim.cause() == null ? "" : claim.cause().words()),
          Map.ofEntries(
              column("asked", ClaimFigures::askedBytes),
              column("granted", ClaimFigures::grantedBytes),
              column("used", ClaimFigures::usedBytes),
              column("hitRatio", ClaimFigures::hitRatio),
              column(
                  "local",
                  claim -> claim.perSecond() == null ? null : claim.perSecond().localBytes()),
              column(
                  "remote",
                  claim -> claim.perSecond() == null ? null : claim.perSecond().remoteBytes()),
              column(
                  "volume",
                  claim -> claim.perSecond() == null ? null : claim.perSecond().volumeBytes()),
              column("latency", claim -> claim.latency().remote()),
              column("saved", claim -> claim.savings() == null ? null : claim.savings().seconds()),
              column("calls", claim -> claim.savings() == null ? null : claim.savings().calls()),
              column("spared", claim -> claim.savings() == null ? null : claim.savings().bytes()),
              column("donors", ClaimFigures::donors)));

  /** Some rows of those that match, where they start, and the time of their snapshot. */
  record Page<T>(long millis, int all, int matching, int offset, List<T> rows) {}

  /** {@code sort} is {@code name} or a column, after a minus sign for falling order. */
  Page<T> page(long millis, Collection<T> all, String search, String sort, int offset)
      throws HttpException {
    List<String> terms = List.of(search.toLowerCase(Locale.ROOT).strip().split("\\s+", 8));
    List<Row<T>> matching =
        all.stream()
            .filter(
                row -> terms.stream().allMatch(words.apply(row).toLowerCase(Locale.ROOT)::contains))
            .map(row -> new Row<>(name.apply(row), row))
            .sorted(orderOf(sort))
            .toList();
    int lastPage = Math.max(0, matching.size() - 1) / PAGE_ROWS * PAGE_ROWS;
    int start = Math.clamp(offset, 0, lastPage);
    return new Page<>(
        millis,
        all.size(),
        matching.size(),
        start,
        matching.stream().skip(start).limit(PAGE_ROWS).map(Row::figures).toList());
  }

  private record Row<T>(String name, T figures) {}

  private Comparator<Row<T>> orderOf(String sort) throws HttpException {
    boolean falling = sort.startsWith("-");
    String key = falling ? sort.substring(1) : sort;
    Comparator<Row<T>> byName = Comparator.comparing(Row::name);
    if (key.equals("name")) {
      return falling ? byName.reversed() : byName;
    }
    Function<T, @Nullable Number> column = columns.get(key);
    if (column == null) {
      throw new HttpException(400, "sort by name or one of " + new TreeSet<>(columns.keySet()));
    }
    return Comparator.<Row<T>>comparingDouble(
            row -> {
              Number value = column.apply(row.figures);
              return value == null
                  ? Double.POSITIVE_INFINITY
                  : value.doubleValue() * (falling ? -1 : 1);
            })
        .thenComparing(byName);
  }

  private static Map.Entry<String, Function<ClaimFigures, @Nullable Number>> column(
      String name, Function<ClaimFigures, @Nullable Number> figure) {
    return Map.entry(name, figure);
  }

  private static String nameOf(ClaimFigures claim) {
    return claim.namespace() + "/" + claim.name();
  }

  private static int urgency(NodeFigures.State state) {
    return switch (state) {
      case LENDING -> 0;
      case PAUSED -> 1;
      case RECLAIMING -> 2;
      case DOWN -> 3;
    };
  }
}
