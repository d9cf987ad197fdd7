{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "streamjoin.fullname" . }}-dashboard
  namespace: {{ .Values.dashboard.namespace | default .Release.Namespace | quote }}
  labels: {{- merge (include "streamjoin.labels" . | fromYaml) .Values.dashboard.labels | toYaml | nindent 4 }}
data:
  streamjoin.json: | {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
