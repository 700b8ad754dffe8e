package dev.memlend.sidecar.fs.write;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.lang.foreign.MemorySegment;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AppendsTest {
  @ParameterizedTest(name = "{0} after the old end")
  @CsvSource({
    "'',0",
    "rec,3",
    "record,6",
    "record-other,6",
    "other-record,6",
    "other,0",
    "other-rec,0"
  })
  void whatADeadServerAppendedIsRecognised(String tail, int matched) {
    assertThat(
            Appends.matchedBytes(
                MemorySegment.ofArray(tail.getBytes(UTF_8)),
                MemorySegment.ofArray("record".getBytes(UTF_8))))
        .isEqualTo(matched);
  }
}
