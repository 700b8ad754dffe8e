package dev.memlend.bench;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * Draws {@code ratios.svg}: the main figures of each benchmark's last run, against their targets.
 */
final class Plot {
  private static final int WIDTH = 980;
  private static final int ROW = 24;
  private static final int TOP = 56;
  private static final int LABELS_END = 560;
  private static final int TARGET_X = 720;
  private static final int PIXELS_PER_DOUBLING = 50;
  private static final int MOST_DOUBLINGS = 3;

  private record Bar(String name, String figures, double margin) {}

  private Plot() {}

  static void update(Path folder, String benchmark, List<Goal> goals) throws IOException {
    var json = new ObjectMapper();
    Path saved = Files.createDirectories(folder.resolve("bars"));
    json.writeValue(
        saved.resolve(benchmark + ".json").toFile(), goals.stream().map(Plot::bar).toList());
    var bars = new ArrayList<Bar>();
    try (var files = Files.list(saved)) {
      for (Path file : files.sorted().toList()) {
        bars.addAll(List.of(json.readValue(file.toFile(), Bar[].class)));
      }
    }
    Files.writeString(folder.resolve("ratios.svg"), draw(bars));
  }

  private static Bar bar(Goal goal) {
    return new Bar(
        goal.name(), Table.number(goal.measured()) + " (" + goal.bound() + ")", goal.margin());
  }

  private static String draw(List<Bar> bars) {
    int bottom = TOP + ROW * bars.size();
    var svg = new StringBuilder();
    svg.append(
        """
        <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12" fill="#222">
        <title>Each figure against its target</title>
        <rect width="100%%" height="100%%" fill="#fff"/>
        """
            .formatted(WIDTH, bottom + ROW / 2));
    svg.append(text(TARGET_X, 20, "middle", "← missed · times better than the target · met →"));
    for (int doublings = -MOST_DOUBLINGS; doublings <= MOST_DOUBLINGS; doublings++) {
      int x = TARGET_X + doublings * PIXELS_PER_DOUBLING;
      svg.append(
          "<path d=\"M%d %dV%d\" stroke=\"%s\"/>\n"
              .formatted(x, TOP - 6, bottom, doublings == 0 ? "#222" : "#ddd"));
      svg.append(
          text(x, TOP - 12, "middle", (doublings < 0 ? "1/" : "") + (1 << Math.abs(doublings))));
    }
    int y = TOP;
    for (Bar bar : bars) {
      double doublings =
          Math.clamp(Math.log(bar.margin()) / Math.log(2), -MOST_DOUBLINGS, MOST_DOUBLINGS);
      long length = Math.round(doublings * PIXELS_PER_DOUBLING);
      svg.append(text(LABELS_END, y + 16, "end", bar.name()));
      svg.append(
          "<path d=\"M%d %dh%dv14H%dz\" fill=\"%s\"/>\n"
              .formatted(
                  TARGET_X, y + 5, length, TARGET_X, bar.margin() >= 1 ? "#2b6cb0" : "#dd6b20"));
      svg.append(text(TARGET_X + (int) Math.max(0, length) + 6, y + 16, "start", bar.figures()));
      y += ROW;
    }
    return svg.append("</svg>\n").toString();
  }

  private static String text(int x, int y, String anchor, String words) {
    return "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n"
        .formatted(x, y, anchor, words.replace("&", "&amp;").replace("<", "&lt;"));
  }
}
