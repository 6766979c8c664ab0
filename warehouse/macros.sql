-- For checks and users' queries. Great-circle distance on a sphere: within 0.5 % of the geodesic.
CREATE TEMP MACRO distance_km(latitude1, longitude1, latitude2, longitude2) AS
    2 * 6371.0 * asin(sqrt(0.9999999999 * (
        sin(radians(latitude2 - latitude1) / 2) ^ 2
        + cos(radians(latitude1)) * cos(radians(latitude2)) * sin(radians(longitude2 - longitude1) / 2) ^ 2
    )));
