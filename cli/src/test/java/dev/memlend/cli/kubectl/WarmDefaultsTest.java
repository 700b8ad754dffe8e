package dev.memlend.cli.kubectl;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class WarmDefaultsTest {
  private static final Pod POD =
      new KubernetesSerialization()
          .unmarshal(
              """
              metadata:
                namespace: team
                labels: {memlend.dev/claim: own}
                annotations: {memlend.dev/volumes: "scratch, data=datasets, models=platform/weights"}
              spec:
                volumes:
                  - {name: scratch, persistentVolumeClaim: {claimName: scratch-pvc}}
                  - {name: data, persistentVolumeClaim: {claimName: data-pvc}}
                  - {name: models, persistentVolumeClaim: {claimName: models-pvc}}
              """,
              Pod.class);

  @Test
  void eachClaimIsWarmedWithItsOwnVolume() throws IOException {
    assertThat(new WarmDefaults("own", List.of(POD)).onlyPvc()).isEqualTo("scratch-pvc");
    assertThat(new WarmDefaults("datasets", List.of(POD)).onlyPvc()).isEqualTo("data-pvc");
  }

  @Test
  void anotherNamespacesClaimIsNotTakenForOneOfTheSameName() {
    assertThatThrownBy(new WarmDefaults("weights", List.of(POD))::onlyPvc)
        .hasMessageContaining("no pod of this claim mounts one");
  }
}
