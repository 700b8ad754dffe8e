package dev.memlend.agent.store.eviction;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ScanGuardTest {
  /** A model's loader reads again a few pages here and there, where its tensors meet. */
  @ParameterizedTest(name = "{0} new pages, then {1} rereads")
  @CsvSource({"100,0,false", "200,0,true", "1000,16,true", "1000,64,false"})
  void aScanOutlastsAFewRereads(int newPages, int rereads, boolean protecting) {
    var guard = new ScanGuard();
    for (int page = 0; page < newPages; page++) {
      guard.noteNewPage(AccessInfo.tickAt(page));
    }
    for (int page = 0; page < rereads; page++) {
      guard.noteReuse();
    }
    assertThat(guard.isProtecting()).isEqualTo(protecting);
  }
}
