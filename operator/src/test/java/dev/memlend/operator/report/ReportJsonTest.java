package dev.memlend.operator.report;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.operator.report.Explanation.Finding;
import dev.memlend.protocol.Savings;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.NullSource;

class ReportJsonTest {
  private static final List<String> KNOWN_TO_0_2_0 =
      List.of(
          "Cold",
          "TooSmall",
          "Reclaimed",
          "FilesChanging",
          "NotInjected",
          "AgentsUnreachable",
          "NoMemory",
          "null");

  @ParameterizedTest
  @EnumSource(Cause.class)
  @NullSource
  void theReleasedPluginKnowsEveryCauseAndThisOneGetsTheExactOne(Cause cause) throws IOException {
    var claim =
        new ClaimFigures(
            "team",
            "data",
            1,
            1,
            1,
            1,
            1,
            1,
            null,
            null,
            0.5,
            null,
            cause,
            Period.last(2),
            null,
            new Savings(-1, 2, 3),
            null);
    var sent =
        new Explanation(
            claim,
            "",
            "",
            List.of(new Finding(cause, 0.5, "", "")),
            List.of(),
            List.of(),
            List.of(),
            List.of(),
            List.of());
    String json = new String(ReportJson.write(sent), UTF_8);

    assertThat(new JsonMapper().readTree(json).findValuesAsText("cause"))
        .hasSize(2)
        .isSubsetOf(KNOWN_TO_0_2_0);
    assertThat(ReportJson.read(json, Explanation.class)).isEqualTo(sent);
  }

  @Test
  void aLaterReleasesCauseReadsAsItsNearest() throws IOException {
    var finding =
        ReportJson.read("{\"cause\": \"Cold\", \"exactCause\": \"Later\"}", Finding.class);
    assertThat(finding.cause()).isEqualTo(Cause.COLD);
  }
}
