from rest_framework import serializers

from programs.nlmp.models import NlmpLevel


class NlmpLevelSerializer(serializers.ModelSerializer):
    class Meta:
        model = NlmpLevel
        fields = ["month", "on_peak_kwh", "off_peak_kwh", "demand_kw", "share_percent"]
