{{- define "streamjoin.fullname" -}}
{{- ternary .Release.Name (printf "%s-streamjoin" .Release.Name) (contains "streamjoin" .Release.Name) | trunc 54 | trimSuffix "-" -}}-operator
{{- end -}}

{{/* For objects outside the release's namespace, where a release of the same name elsewhere must not collide. */}}
{{- define "streamjoin.globalName" -}}
{{ include "streamjoin.fullname" . }}-{{ .Release.Namespace }}
{{- end -}}

{{- define "streamjoin.serviceAccount" -}}
{{ .Values.serviceAccount.name | default (include "streamjoin.fullname" .) }}
{{- end -}}

{{- define "streamjoin.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end -}}

{{- define "streamjoin.selector" -}}
app.kubernetes.io/name: streamjoin
app.kubernetes.io/component: operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "streamjoin.labels" -}}
{{ include "streamjoin.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* Left alone, Node may let its heap grow past the container's limit. */}}
{{- define "streamjoin.heapMi" -}}
{{- $limit := .Values.resources.limits.memory -}}
{{ div (mul (regexFind "^[0-9]+" $limit) (ternary 1024 1 (hasSuffix "Gi" $limit)) 6) 10 }}
{{- end -}}
